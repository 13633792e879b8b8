"""Using the built ribbon as Excel would."""

import zipfile
from xml.etree import ElementTree

from tests.excel.interpreter import Control

NAMESPACE = "{http://schemas.microsoft.com/office/2009/07/customui}"
LIST_READER = """
Function ItemsOf(control)
    Dim total As Variant, text As Variant, i As Integer
    {getItemCount} control, total
    For i = 0 To total - 1
        {getItemLabel} control, i, text
        ItemsOf = ItemsOf & text & "|"
    Next
End Function
"""
TEXT_READER = """
Function TextOf(control)
    Dim text As Variant
    {getText} control, text
    TextOf = text
End Function
"""


def ribbon_of(addin):
    with zipfile.ZipFile(addin) as package:
        return ElementTree.fromstring(package.read("customUI/customUI14.xml"))


def controls(addin):
    """The attributes of each control that can be used, by its id."""
    elements = ribbon_of(addin).iter()
    return {one.get("id"): one.attrib for one in elements if one.get("onAction") or one.get("onChange")}


def click(program, control):
    program.excel.run(control["onAction"], Control(control))


def type_into(program, control, text):
    program.excel.run(control["onChange"], Control(control), text)


def text_of(program, control):
    program.excel.add_module(TEXT_READER.format(**control), name="TextReader")
    return program.excel.run("TextOf", Control(control))


def items_of(program, control):
    program.excel.add_module(LIST_READER.format(**control), name="ListReader")
    return program.excel.run("ItemsOf", Control(control)).split("|")[:-1]
