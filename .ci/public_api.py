#!/usr/bin/env python3
"""Checks that the crate still offers every line of the released Rust interface: public_api.py [--print]

A line is one promise: an item with its path and exact signature, a field with its type, a variant, or a trait that a
type implements, Send and Sync included. An item that users can construct, match or implement in full lists its parts
in its own line, so that a new part breaks that promise too. --print gives today's lines, to be frozen at a release.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Node = dict[str, Any]

RELEASED = Path(__file__).resolve().parent.parent / "tests/release/api.txt"
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin", "TrivialClone"}


def document() -> Node:
    """rustdoc's JSON. Only rustdoc is told to allow it, since telling cargo would rebuild the dependencies."""
    with tempfile.TemporaryDirectory() as scratch:
        wrapper = Path(scratch, "rustdoc")
        wrapper.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@" -Z unstable-options -w json\n')
        wrapper.chmod(0o755)
        command = ["cargo", "rustdoc", "--quiet", "--release", "--all-features", "--lib", "--target-dir", "target"]
        result = Path("target/doc/caustica.json")
        result.unlink(missing_ok=True)
        subprocess.run(command, check=True, env=os.environ | {"RUSTDOC": str(wrapper)})
    crate: Node = json.loads(result.read_text())
    return crate


class Interface:
    def __init__(self, crate: Node) -> None:
        self.index: Node = crate["index"]
        self.paths: Node = crate["paths"]
        self.root = self.item(crate["root"])

    def item(self, key: int) -> Node:
        item: Node = self.index[str(key)]
        return item

    def text(self, node: Any) -> str:
        """A type or signature. Types go by their own names, whichever private module defines them."""
        if isinstance(node, list):
            return ", ".join(filter(None, map(self.text, node)))
        if not isinstance(node, dict):
            return "" if node is None or node is False else str(node)
        if "tuple" in node:
            return f"({self.text(node['tuple'])})"
        if "path" in node and "id" in node:
            return self.named(node)
        if "inputs" in node and "is_c_variadic" in node:
            return f"({self.text([kind for _, kind in node['inputs']])}) -> {self.text(node['output']) or '()'}"
        parts = {key: self.text(value) for key, value in node.items() if value != "none"}
        plain = ("resolved_path", "primitive", "generic", "type", "angle_bracketed", "args", "trait", "trait_bound")
        return " ".join(value if key in plain else f"{key}({value})" for key, value in parts.items() if value)

    def named(self, path: Node) -> str:
        known = self.paths.get(str(path["id"]))
        name = known["path"][-1] if known else path["path"].split("::")[-1]
        arguments = self.text(path["args"])
        return f"{name}<{arguments}>" if arguments else name

    def lines(self, path: str, item: Node) -> Iterator[str]:
        ((kind, inner),) = item["inner"].items()
        is_open = "non_exhaustive" in item["attrs"]
        if kind == "module":
            for member in map(self.item, inner["items"]):
                use = member["inner"].get("use")
                yield from self.lines(f"{path}::{(use or member)['name']}", self.item(use["id"]) if use else member)
        elif kind in ("struct", "variant", "enum"):
            parts, is_whole = self.parts(inner)
            closed = f" of just {[part['name'] for part in parts]}" if is_whole and not is_open else ""
            yield f"{kind} {path} {self.text(inner.get('generics'))}{closed}"
            for part in parts:
                yield from self.lines(f"{path}::{part['name']}", part)
            for key in inner.get("impls", []):
                yield from self.implemented(path, self.item(key)["inner"]["impl"])
        elif kind == "trait":
            members = [self.item(key) for key in inner["items"]]
            required = [own["name"] for own in members if not own["inner"].get("function", {}).get("has_body")]
            yield f"trait {path}: {self.text(inner['bounds'])} requires {required}, dyn {inner['is_dyn_compatible']}"
            for member in members:
                yield from self.lines(f"{path}::{member['name']}", member)
        elif kind == "function":
            yield f"fn {path}{self.text(inner['sig'])} {self.text([inner['generics'], inner['header']['is_const']])}"
        elif kind in ("constant", "assoc_const"):
            yield f"const {path}: {self.text(inner['type'])}"
        else:
            yield f"{kind} {path}: {self.text(inner)}"

    def parts(self, inner: Node) -> tuple[list[Node], bool]:
        """The public fields or variants, and whether they are all that there is."""
        shape = inner.get("kind", inner)
        if isinstance(shape, str):
            return [], True
        if "tuple" in shape:
            return [self.item(key) for key in shape["tuple"] if key is not None], None not in shape["tuple"]
        listed = shape.get("plain") or shape.get("struct") or shape
        keys = listed.get("fields", listed.get("variants"))
        return [self.item(key) for key in keys], not listed.get("has_stripped_fields")

    def implemented(self, path: str, block: Node) -> Iterator[str]:
        if block["trait"] is None:
            for member in map(self.item, block["items"]):
                yield from self.lines(f"{path}::{member['name']}", member)
        elif not (block["blanket_impl"] or block["is_negative"] or self.text(block["trait"]) in UNSTABLE_TRAITS):
            yield f"impl {self.text(block['trait'])} for {self.text(block['for'])} at {path}"


def main() -> None:
    interface = Interface(document())
    offered = sorted({" ".join(line.split()) for line in interface.lines("caustica", interface.root)})
    if "--print" in sys.argv:
        print("\n".join(offered))
        return
    promised = RELEASED.read_text().splitlines()
    broken = sorted(set(promised) - set(offered))
    for line in broken:
        print(f"no longer offered: {line}")
    print(f"{len(promised) - len(broken)} of {len(promised)} released lines hold")
    sys.exit(bool(broken))


if __name__ == "__main__":
    main()
