"""An ordered probit model, in a script that knows nothing of approxnorm. Compare:

    python examples/unedited_probit.py
    python -m approxnorm run examples/unedited_probit.py

The data are Fair's (1978) survey of 6,366 marriages, from statsmodels.
"""

import time

from statsmodels.datasets import fair
from statsmodels.miscmodels.ordinal_model import OrderedModel

data = fair.load_pandas().data
model = OrderedModel(data["rate_marriage"], data[["age", "children", "religious", "educ"]])

start = time.perf_counter()
fit = model.fit(method="bfgs", disp=False)
print(fit.params.round(5).to_string())
print(f"fitted in {time.perf_counter() - start:.2f} s")
