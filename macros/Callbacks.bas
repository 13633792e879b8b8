Attribute VB_Name = "Callbacks"
' What the ribbon calls when it is used, and what Python calls while it works.
Option Explicit

Private working As Boolean
Private cancelAsked As Boolean
Private boxes As Collection
Private designs As Collection

' Hand a button's work to Python, naming the workbook and the cell that are active now.
Public Sub GeordbPress(control As IRibbonControl)
    Dim bookName As String, sheetName As String, cellAddress As String
    If working Then
        If MsgBox("The last button is still at work. Start this one all the same?", _
                  vbYesNo + vbDefaultButton2 + vbQuestion, ADDIN_TITLE) <> vbYes Then Exit Sub
    End If
    ' Python finds Excel through a workbook's window, so there has to be one.
    If ActiveWorkbook Is Nothing Then Workbooks.Add
    bookName = ActiveWorkbook.Name
    If TypeName(Selection) = "Range" Then
        sheetName = Selection.Worksheet.Name
        cellAddress = Selection.Areas(1).Address(False, False)
    End If
    cancelAsked = False
    working = StartPython(control.Tag, bookName, sheetName, cellAddress)
    If working Then
        Application.StatusBar = "Starting Python. If this message stays, run geordb addin status in a terminal."
    End If
End Sub

Public Sub GeordbCancel(control As IRibbonControl)
    cancelAsked = True
End Sub

Public Sub GeordbTyped(control As IRibbonControl, text As String)
    If boxes Is Nothing Then Set boxes = New Collection
    On Error Resume Next
    boxes.Remove control.ID
    On Error GoTo 0
    boxes.Add text, control.ID
End Sub

' Each workbook's window has a ribbon of its own, and all of them have to show the same text.
Public Sub GeordbText(control As IRibbonControl, ByRef answer As Variant)
    answer = GeordbBox(control.ID)
End Sub

Public Sub GeordbDesignCount(control As IRibbonControl, ByRef answer As Variant)
    If designs Is Nothing Then answer = 0 Else answer = designs.Count
End Sub

Public Sub GeordbDesignLabel(control As IRibbonControl, index As Integer, ByRef answer As Variant)
    answer = designs(index + 1)
End Sub

' The rest is called from Python.

Public Function GeordbStamp() As String
    GeordbStamp = MACRO_STAMP
End Function

' What was typed in one of the ribbon's boxes.
Public Function GeordbBox(ByVal id As String) As String
    On Error Resume Next
    GeordbBox = boxes(id)
End Function

' Fill the Design list from labels that are separated by tabs.
Public Sub GeordbOfferDesigns(ByVal labels As String)
    Dim item As Variant
    Set designs = New Collection
    For Each item In Split(labels, vbTab)
        designs.Add item
    Next
End Sub

' Show progress, and say whether Cancel has been pressed.
Public Function GeordbProgress(ByVal text As String) As Boolean
    Application.StatusBar = text
    GeordbProgress = cancelAsked
End Function

Public Sub GeordbFinished()
    working = False
    cancelAsked = False
    Application.StatusBar = False
End Sub

Public Sub GeordbSaveCopy(ByVal bookName As String, ByVal target As String)
    Workbooks(bookName).SaveCopyAs target
End Sub
