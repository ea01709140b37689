package connections

// OpenDatabaseWithLimit lets a test choose how long a call may take.
var OpenDatabaseWithLimit = openDatabase
