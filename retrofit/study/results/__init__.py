"""The results of one case, and the result keys that users see."""
