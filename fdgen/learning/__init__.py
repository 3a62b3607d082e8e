"""Learning from datasets: rows in the forms that models take, the scores of their answers, and the models to beat."""
