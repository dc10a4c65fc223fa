cbioportal=colorectal=metabric=None
