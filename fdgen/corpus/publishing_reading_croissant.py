"""croissant.json: the dataset described in MLCommons' Croissant 1.0."""

import json
import re

from fdgen.corpus.columns import Column
from fdgen.corpus.manifest import Manifest, stored_config
from fdgen.corpus.summary import dataset_title

CROISSANT = "croissant.json"
# The keys of a config that Croissant requires, and that fdgen cannot fill in.
REQUIRED_KEYS = ("license", "url", "creator", "date_published")

_TERM_OF_KEY = {"license": "license", "citation": "citeAs", "url": "url", "date_published": "datePublished"}
# Every other Arrow type in a dataset is an integer.
_DATA_TYPES = {"string": "sc:Text", "bool": "sc:Boolean", "float64": "sc:Float"}
_CROISSANT_TERMS = (
    "citeAs column equivalentProperty extract field fileObject fileProperty fileSet format includes isLiveDataset "
    "jsonPath key md5 parentField path recordSet references regex repeated replace samplingRate separator source "
    "subField transform"
)
# The JSON-LD context, which says the vocabulary that each key comes from.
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
    texts = stored_config(manifest).card
    description: dict[str, object] = {
        "@context": _CONTEXT,
        "@type": "sc:Dataset",
        "conformsTo": "http://mlcommons.org/croissant/1.0",
        "name": re.sub(r"[^A-Za-z0-9_.-]", "_", dataset_title(manifest)),
        "description": texts["description"] or "Labelled open F_d-graphs with their flows.",
        "version": f"1.0.0+{manifest.content_hash()}",  # Semantic versioning allows such a suffix.
    }
    for key, term in _TERM_OF_KEY.items():
        if texts[key]:
            description[term] = texts[key]
    if texts["creator"]:
        description["creator"] = {"@type": "sc:Person", "name": texts["creator"]}
    splits = list(manifest.split_rows())
    description["distribution"] = [_file_set(split) for split in splits]
    description["recordSet"] = [_record_set(split, manifest.layout.columns) for split in splits]
    return json.dumps(description, indent=1, ensure_ascii=False) + "\n"


def _file_set(split: str) -> dict[str, object]:
    """The shards of one split."""
    return {
        "@type": "cr:FileSet",
        "@id": f"{split}-shards",
        "name": f"{split}-shards",
        # mlcroissant does not know the registered type, application/vnd.apache.parquet.
        "encodingFormat": "application/x-parquet",
        "includes": f"data/{split}/*.parquet",
    }


def _record_set(split: str, columns: list[Column]) -> dict[str, object]:
    """The rows of one split."""
    fields = [_field(split, column) for column in columns]
    return {"@type": "cr:RecordSet", "@id": split, "name": split, "field": fields}


def _field(split: str, column: Column) -> dict[str, object]:
    """One column of one split."""
    field: dict[str, object] = {
        "@type": "cr:Field",
        "@id": f"{split}/{column.name}",
        "name": column.name,
        "description": column.meaning,
        "dataType": _DATA_TYPES.get(column.kind, "sc:Integer"),
    }
    if column.is_list:
        field["repeated"] = True
    field["source"] = {"fileSet": {"@id": f"{split}-shards"}, "extract": {"column": column.name}}
    return field
