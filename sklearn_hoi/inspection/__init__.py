"""What a model's features do together; see :ref:`importance`."""

from sklearn_hoi.inspection._importance import decompose_importance

__all__ = ["decompose_importance"]
