"""croissant.json: the dataset described in MLCommons' Croissant 1.0."""

import json
import re
from typing import Any

from fdgen.corpus.format.columns import Column
from fdgen.corpus.format.manifest import Manifest
from fdgen.corpus.writing.card import dataset_title

CROISSANT = "croissant.json"

_DATA_TYPES = {"string": "sc:Text", "bool": "sc:Boolean", "float64": "sc:Float"}
_CROISSANT_TERMS = (
    "citeAs column equivalentProperty extract field fileObject fileProperty fileSet format includes isLiveDataset "
    "jsonPath key md5 parentField path recordSet references regex repeated replace samplingRate separator source "
    "subField transform"
)
_CONTEXT = {
    "@language": "en",
    "@vocab": "https://schema.org/",
    "sc": "https://schema.org/",
    "cr": "http://mlcommons.org/croissant/",
    "rai": "http://mlcommons.org/croissant/RAI/",
    "dct": "http://purl.org/dc/terms/",
    "conformsTo": "dct:conformsTo",
    "data": {"@id": "cr:data", "@type": "@json"},
    "dataType": {"@id": "cr:dataType", "@type": "@vocab"},
    "examples": {"@id": "cr:examples", "@type": "@json"},
} | {term: f"cr:{term}" for term in _CROISSANT_TERMS.split()}


def croissant_text(manifest: Manifest) -> str:
    config, splits = manifest.config, list(manifest.split_rows())
    stated = {"license": config["license"], "citeAs": config["citation"]}
    description = {
        "@context": _CONTEXT,
        "@type": "sc:Dataset",
        "conformsTo": "http://mlcommons.org/croissant/1.0",
        "name": re.sub(r"[^A-Za-z0-9_.-]", "_", dataset_title(manifest)),
        "description": config["description"] or "Labelled open F_d-graphs with their flows.",
        "version": "1.0.0",
        **{key: value for key, value in stated.items() if value},
        "distribution": [_file_set(split) for split in splits],
        "recordSet": [_record_set(split, manifest.layout.columns) for split in splits],
    }
    return json.dumps(description, indent=1, ensure_ascii=False) + "\n"


def _file_set(split: str) -> dict[str, Any]:
    # mlcroissant does not know the registered type, application/vnd.apache.parquet.
    files = {"encodingFormat": "application/x-parquet", "includes": f"data/{split}/*.parquet"}
    return {"@type": "cr:FileSet", "@id": f"{split}-shards", "name": f"{split}-shards", **files}


def _record_set(split: str, columns: list[Column]) -> dict[str, Any]:
    return {"@type": "cr:RecordSet", "@id": split, "name": split, "field": [_field(split, c) for c in columns]}


def _field(split: str, column: Column) -> dict[str, Any]:
    return {
        "@type": "cr:Field",
        "@id": f"{split}/{column.name}",
        "name": column.name,
        "description": column.meaning,
        "dataType": _DATA_TYPES.get(column.kind, "sc:Integer"),
        **({"repeated": True} if column.is_list else {}),
        "source": {"fileSet": {"@id": f"{split}-shards"}, "extract": {"column": column.name}},
    }
