"""The identifiers by which Dataset-JSON points into Define-XML."""

DEFINE_FILE = "define.xml"


def study(name: str) -> str:
    return f"STUDY.{name}"


def metadata_version(study_name: str) -> str:
    return f"MDV.{study_name}"


def item_group(dataset: str) -> str:
    return f"IG.{dataset}"


def item(dataset: str, column: str) -> str:
    return f"IT.{dataset}.{column}"
