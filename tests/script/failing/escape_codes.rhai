throw "red \x1b[31m text";
