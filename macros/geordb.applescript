-- Excel's sandbox cannot start programs, so the add-in calls this script from outside it.
-- The command is fixed when the add-in is installed. The closing ampersand lets it return at once.
on StartPython(encodedRequest)
	set pythonCommand to {command}
	do shell script pythonCommand & " " & (quoted form of encodedRequest) & " > /dev/null 2>&1 &"
	return "started"
end StartPython
