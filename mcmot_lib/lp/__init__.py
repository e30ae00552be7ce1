"""Linear programs: stated in PuLP and solved by HiGHS or another solver. No finance here."""
