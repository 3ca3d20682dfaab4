"""What runs only live: acquisition, recorder, control, publisher, link and the page."""
