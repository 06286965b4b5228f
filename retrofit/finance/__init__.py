"""Cash flows and their appraisal: NPV, IRR, payback and uncertainty."""
