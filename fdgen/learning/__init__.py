"""Learning from datasets: rows as models take them, the scores of their answers, and the models to beat.

- Rows for a model: `batches` pads them into arrays, `streams` gives them without end or shares them among readers, and
  `geometric` makes graphs of PyTorch Geometric.
- Tasks: `scoring` judges predictions, and `steps` cuts the search for a flow into steps that a model can learn.
- Models: `baselines` trains and scores them on one dataset, and `ladder` on several. Two of them are neural networks,
  `network` and `stepwise`.

torch is optional. Only `geometric_torch`, `network` and `stepwise_torch` import it, and the rest import those late.
"""
