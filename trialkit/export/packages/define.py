"""Define-XML 2.1, generated from the datasets' contracts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import polars as pl
from lxml import etree
from lxml.builder import ElementMaker

from trialkit.contracts import Column
from trialkit.export.packages import oids, xpt
from trialkit.export.packages.contents import Dataset, Structure, type_name
from trialkit.version import __version__

_NAMESPACES = {
    None: "http://www.cdisc.org/ns/odm/v1.3",
    "def": "http://www.cdisc.org/ns/def/v2.1",
    "xlink": "http://www.w3.org/1999/xlink",
}
_ODM = ElementMaker(namespace=_NAMESPACES[None], nsmap=_NAMESPACES)
_DEF = ElementMaker(namespace=_NAMESPACES["def"], nsmap=_NAMESPACES)
_ENGLISH = {"{http://www.w3.org/XML/1998/namespace}lang": "en"}
_STANDARD = "STD.ADAMIG"
_LISTED = r"ARM|TRTP|TRT\d\d[PA]|PARAM|PARAMCD|CNSR|EOSSTT|DCSREAS|EVNTDESC|\w+FL"
_FLOAT_DIGITS = 17


def define_xml(datasets: Sequence[Dataset], study: str, description: str, created: str) -> bytes:
    structured = [(each, each.structure) for each in datasets if each.structure]
    columns = [(dataset, column) for dataset, _ in structured for column in dataset.columns]
    standard = _DEF.Standard(OID=_STANDARD, Name="ADaMIG", Type="IG", Version="1.3", Status="Final")
    root = _ODM.ODM(
        _ODM.Study(
            _ODM.GlobalVariables(
                _ODM.StudyName(study), _ODM.StudyDescription(description), _ODM.ProtocolName(study)
            ),
            _ODM.MetaDataVersion(
                _DEF.Standards(standard),
                *(_item_group(*pair) for pair in structured),
                *(_item(*pair) for pair in columns),
                *(_code_list(*pair) for pair in columns if _has_code_list(*pair)),
                *(_method(*pair) for pair in columns),
                _defined(DefineVersion="2.1.0"),
                OID=oids.metadata_version(study),
                Name=f"{study} analysis datasets",
            ),
            OID=oids.study(study),
        ),
        _defined(Context="Other"),
        ODMVersion="1.3.2",
        FileType="Snapshot",
        FileOID=f"DEFINE.{study}",
        CreationDateTime=created,
        SourceSystem="trialkit",
        SourceSystemVersion=__version__,
    )
    return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def _defined(**attributes: str) -> dict[str, str]:
    return {f"{{{_NAMESPACES['def']}}}{name}": value for name, value in attributes.items()}


def _text(text: str | None) -> Any:
    return _ODM.TranslatedText(text or "", _ENGLISH)


def _oid(prefix: str, dataset: Dataset, column: Column) -> str:
    return f"{prefix}.{dataset.name}.{column.name}"


def _item_group(dataset: Dataset, structure: Structure) -> Any:
    references = []
    for order, column in enumerate(dataset.columns, 1):
        reference = _ODM.ItemRef(
            ItemOID=oids.item(dataset.name, column.name),
            OrderNumber=str(order),
            Mandatory="No" if column.nullable else "Yes",
            MethodOID=_oid("MT", dataset, column),
        )
        if column.name in structure.keys:
            reference.set("KeySequence", str(structure.keys.index(column.name) + 1))
        references.append(reference)
    leaf, file = f"LF.{dataset.name}", dataset.file_name("xpt")
    subclasses = [_DEF.SubClass(Name=structure.subclass)] if structure.subclass else []
    return _ODM.ItemGroupDef(
        _ODM.Description(_text(dataset.label)),
        *references,
        _DEF.Class(*subclasses, Name=structure.adam_class),
        _DEF.leaf(_DEF.title(file), {f"{{{_NAMESPACES['xlink']}}}href": file}, ID=leaf),
        _defined(Structure=structure.one_record, StandardOID=_STANDARD, ArchiveLocationID=leaf),
        OID=oids.item_group(dataset.name),
        Name=dataset.name,
        SASDatasetName=dataset.name,
        Repeating="No" if structure.keys[-1] == "USUBJID" else "Yes",
        IsReferenceData="No",
        Purpose="Analysis",
    )


def _data_type(values: pl.Series) -> str:
    """ADaM's dates are SAS day counts, and so integers with a display format."""
    name = type_name(values.dtype)
    return {"string": "text", "date": "integer"}.get(name, name)


def _item(dataset: Dataset, column: Column) -> Any:
    values = dataset.table[column.name]
    size = {"Length": "8"}
    if values.dtype == pl.String:
        size = {"Length": str(xpt.text_lengths(dataset.table)[column.name])}
    elif values.dtype == pl.Float64:
        size = {"Length": str(_FLOAT_DIGITS), "SignificantDigits": str(_FLOAT_DIGITS - 2)}
    elif values.dtype == pl.Date:
        size |= _defined(DisplayFormat=xpt.DATE_FORMAT)
    code_list = _ODM.CodeListRef(CodeListOID=_oid("CL", dataset, column))
    return _ODM.ItemDef(
        _ODM.Description(_text(column.label)),
        *([code_list] if _has_code_list(dataset, column) else []),
        _DEF.Origin(Type="Derived", Source="Sponsor"),
        {
            "OID": oids.item(dataset.name, column.name),
            "Name": column.name,
            "SASFieldName": column.name,
            "DataType": _data_type(values),
        }
        | size,
    )


def _has_code_list(dataset: Dataset, column: Column) -> bool:
    values = dataset.table[column.name]
    coded = values.dtype == pl.String or column.name == "CNSR"
    return coded and bool(re.fullmatch(_LISTED, column.name)) and values.count() > 0


def _code_list(dataset: Dataset, column: Column) -> Any:
    values = dataset.table[column.name]
    decodes: Any = None
    if column.name == "PARAMCD":
        decodes = dataset.table.select("PARAMCD", "PARAM").unique(maintain_order=True).rows()
    elif column.name == "CNSR":
        decodes = [("0", "Event"), ("1", "Censored")]
    if decodes:
        items = [
            _ODM.CodeListItem(_ODM.Decode(_text(text)), CodedValue=code) for code, text in decodes
        ]
    else:
        items = [_ODM.EnumeratedItem(CodedValue=v) for v in values.drop_nulls().unique().sort()]
    return _ODM.CodeList(
        *items,
        _defined(IsNonStandard="Yes"),
        OID=_oid("CL", dataset, column),
        Name=f"{dataset.name} {column.name}",
        DataType=_data_type(values),
    )


def _method(dataset: Dataset, column: Column) -> Any:
    return _ODM.MethodDef(
        _ODM.Description(_text(column.description)),
        OID=_oid("MT", dataset, column),
        Name=f"Derivation of {dataset.name}.{column.name}",
        Type="Computation",
    )
