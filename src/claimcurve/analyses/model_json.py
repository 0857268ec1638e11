"""A fitted model as the JSON of the table `fitted_models`, from which `what-if` prices a workspace again."""

from functools import cache

from pydantic import TypeAdapter, ValidationError

from claimcurve.errors import UsageError
from claimcurve.stats.product_model import ProductModel


def model_to_json(model: ProductModel) -> str:
    return _adapter().dump_json(model).decode()


def model_from_json(text: str) -> ProductModel:
    try:
        return _adapter().validate_json(text)
    except ValidationError as error:
        raise UsageError(
            "The workspace's fitted model cannot be read, perhaps because another version wrote it. "
            "Refit it with `claimcurve run --force`."
        ) from error


@cache
def _adapter() -> TypeAdapter[ProductModel]:
    return TypeAdapter(ProductModel)
