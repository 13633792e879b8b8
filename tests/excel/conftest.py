from tests.excel.programs import addin, calc, excel, excel_without_addin, soffice  # noqa: F401
