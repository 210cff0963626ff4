"""The paper's evaluation as a study, and the verdicts on its claims."""
