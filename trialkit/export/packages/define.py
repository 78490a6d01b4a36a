"""Define-XML 2.1, generated from the datasets' contracts."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
from lxml import etree
from lxml.builder import ElementMaker

from trialkit.export.packages import oids, terminology, xpt
from trialkit.export.packages.contents import Contents, Dataset, Structure, type_name
from trialkit.export.packages.variables import Variable, variables
from trialkit.version import __version__

ODM_NAMESPACE = "http://www.cdisc.org/ns/odm/v1.3"
DEFINE_NAMESPACE = "http://www.cdisc.org/ns/def/v2.1"
_XLINK = "http://www.w3.org/1999/xlink"
_NAMESPACES = {None: ODM_NAMESPACE, "def": DEFINE_NAMESPACE, "xlink": _XLINK}
_ODM = ElementMaker(namespace=ODM_NAMESPACE, nsmap=_NAMESPACES)
_DEF = ElementMaker(namespace=DEFINE_NAMESPACE, nsmap=_NAMESPACES)
_ENGLISH = {"{http://www.w3.org/XML/1998/namespace}lang": "en"}
_STANDARD = "STD.ADAMIG"
_FLOAT_DIGITS = 17
_NO_DATA = "No subject had a value at this cut of the data."


def define_xml(contents: Contents, study: str, created: str) -> bytes:
    description = f"{study}: {contents.kind}" + (", SIMULATED DATA" if contents.simulated else "")
    root = _ODM.ODM(
        _ODM.Study(
            _ODM.GlobalVariables(
                _ODM.StudyName(study), _ODM.StudyDescription(description), _ODM.ProtocolName(study)
            ),
            _ODM.MetaDataVersion(
                *_definitions(contents),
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


def _definitions(contents: Contents) -> Iterator[Any]:
    """In the order that the schema sets."""
    groups = [
        (d, d.structure, list(variables(d, contents))) for d in contents.datasets if d.structure
    ]
    columns = [variable for _, _, found in groups for variable in found]
    items = [item for column in columns for item in (column, *column.by_parameter.values())]
    lists = {item.codes.key: item.codes for item in items if item.codes}
    publishers = sorted({each.publisher for each in lists.values() if each.publisher})
    yield _DEF.Standards(
        _DEF.Standard(OID=_STANDARD, Name="ADaMIG", Type="IG", Version="1.3", Status="Final"),
        *map(_terminology, publishers),
    )
    yield from (_value_list(column) for column in columns if column.by_parameter)
    yield from (_where(dataset, code) for dataset, _, _ in groups for code in dataset.params)
    yield from (_item_group(*group) for group in groups)
    for dataset, _, found in groups:
        for column in found:
            yield _item(column, dataset.text_lengths)
            yield from (_item(each, dataset.text_lengths) for each in column.by_parameter.values())
    yield from map(_code_list, lists.values())
    yield from (_method(item) for item in items if item.origin == "Derived")
    for item in items:
        if comment := _comment(item):
            yield _DEF.CommentDef(_description(comment), OID=f"COM.{item.key}")


def _defined(**attributes: str) -> dict[str, str]:
    return {f"{{{DEFINE_NAMESPACE}}}{name}": value for name, value in attributes.items()}


def _description(text: str) -> Any:
    return _ODM.Description(_ODM.TranslatedText(text, _ENGLISH))


def _terminology(publisher: str) -> Any:
    return _DEF.Standard(
        OID=f"STD.CT.{publisher}",
        Name="CDISC/NCI",
        Type="CT",
        PublishingSet=publisher,
        Version=terminology.VERSION,
        Status="Final",
    )


def _comment(variable: Variable) -> str | None:
    if not variable.values.count():
        return _NO_DATA
    return variable.how if variable.origin == "Assigned" else None


def _reference(variable: Variable, order: int) -> Any:
    return _ODM.ItemRef(
        {"MethodOID": f"MT.{variable.key}"} if variable.origin == "Derived" else {},
        {} if variable.values.count() else _defined(HasNoData="Yes"),
        ItemOID=oids.item(*variable.key.split(".", 1)),
        OrderNumber=str(order),
        Mandatory="Yes" if variable.mandatory else "No",
    )


def _value_list(column: Variable) -> Any:
    dataset, listed = column.key.partition(".")[0], _DEF.ValueListDef(OID=f"VL.{column.key}")
    for order, (code, variable) in enumerate(column.by_parameter.items(), 1):
        listed.append(_reference(variable, order))
        listed[-1].append(_DEF.WhereClauseRef(WhereClauseOID=f"WC.{dataset}.{code}"))
    return listed


def _where(dataset: Dataset, code: str) -> Any:
    compared = _defined(ItemOID=oids.item(dataset.name, "PARAMCD"))
    return _DEF.WhereClauseDef(
        _ODM.RangeCheck(_ODM.CheckValue(code), compared, Comparator="EQ", SoftHard="Soft"),
        OID=f"WC.{dataset.name}.{code}",
    )


def _item_group(dataset: Dataset, structure: Structure, columns: list[Variable]) -> Any:
    references = [_reference(column, order) for order, column in enumerate(columns, 1)]
    for place, key in enumerate(structure.keys, 1):
        references[dataset.table.columns.index(key)].set("KeySequence", str(place))
    leaf, file = f"LF.{dataset.name}", dataset.file_name("xpt")
    subclasses = [_DEF.SubClass(Name=structure.subclass)] if structure.subclass else []
    return _ODM.ItemGroupDef(
        _description(dataset.label),
        *references,
        _DEF.Class(*subclasses, Name=structure.adam_class),
        _DEF.leaf(_DEF.title(file), {f"{{{_XLINK}}}href": file}, ID=leaf),
        _defined(Structure=structure.one_record, StandardOID=_STANDARD, ArchiveLocationID=leaf),
        OID=oids.item_group(dataset.name),
        Name=dataset.name,
        SASDatasetName=dataset.name,
        Repeating="No" if structure.keys[-1] == "USUBJID" else "Yes",
        IsReferenceData="No",
        Purpose="Analysis",
    )


def _item(variable: Variable, lengths: Mapping[str, int]) -> Any:
    values = variable.values
    # ADaM's dates are SAS day counts, and so integers with a display format.
    kind = type_name(values.dtype)
    size = {"Length": str(lengths.get(values.name, 8))}
    if values.dtype == pl.Float64:
        size = {"Length": str(_FLOAT_DIGITS), "SignificantDigits": str(_FLOAT_DIGITS - 2)}
    elif values.dtype == pl.Date:
        size |= _defined(DisplayFormat=xpt.DATE_FORMAT)
    item = _ODM.ItemDef(
        _description(variable.label),
        size,
        _defined(CommentOID=f"COM.{variable.key}") if _comment(variable) else {},
        OID=oids.item(*variable.key.split(".", 1)),
        Name=values.name,
        SASFieldName=values.name,
        DataType={"string": "text", "date": "integer"}.get(kind, kind),
    )
    if variable.codes:
        item.append(_ODM.CodeListRef(CodeListOID=f"CL.{variable.codes.key}"))
    if variable.origin == "Predecessor":
        item.append(_DEF.Origin(_description(variable.how), Type=variable.origin))
    else:
        item.append(_DEF.Origin(Type=variable.origin, Source="Sponsor"))
    if variable.by_parameter:
        item.append(_DEF.ValueListRef(ValueListOID=f"VL.{variable.key}"))
    return item


def _code_list(codes: terminology.CodeList) -> Any:
    def alias(code: str | None) -> list[Any]:
        return [_ODM.Alias(Context="nci:ExtCodeID", Name=code)] if code else []

    items = [
        _ODM.CodeListItem(_ODM.Decode(_ODM.TranslatedText(decode, _ENGLISH)), CodedValue=value)
        if decode
        else _ODM.EnumeratedItem(*alias(codes.codes.get(value)), CodedValue=value)
        for value, decode in codes.terms.items()
    ]
    standard = _defined(StandardOID=f"STD.CT.{codes.publisher}")
    return _ODM.CodeList(
        *items,
        *alias(codes.code),
        standard if codes.publisher else _defined(IsNonStandard="Yes"),
        OID=f"CL.{codes.key}",
        Name=codes.name,
        DataType=codes.data_type,
    )


def _method(variable: Variable) -> Any:
    return _ODM.MethodDef(
        _description(variable.how),
        OID=f"MT.{variable.key}",
        Name=f"Derivation of {variable.key}",
        Type="Computation",
    )
