from tests.excel.programs import addin, calc, excel, excel_without_addin, few_trials, soffice  # noqa: F401
