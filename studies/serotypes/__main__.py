from . import study

if __name__ == "__main__":
    print(study.run())
