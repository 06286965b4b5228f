"""Reading a study file and the files of measurements that it names."""
