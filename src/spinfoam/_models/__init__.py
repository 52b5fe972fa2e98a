"""What a physicist names. riemannian.py describes the models, and the other files hold the calls that they share."""
