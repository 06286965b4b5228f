"""What a pump is asked to do, and the power that takes."""
