"""The step-wise model, which learns one step of the backward search and is then rolled out.

Read `questions.py` first: it says what the model is shown. `network.py` answers the questions, and `model.py` makes a
step function of that. `training.py` teaches it the questions of `lessons.py`, in the order that `drill.py` chooses.
`entry.py` has the public functions, and imports torch only when they are called.
"""
