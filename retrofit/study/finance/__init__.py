"""From a case's bills and costs to its worth over the life, and the doubt in that."""
