from tools.study_schema.build import SHIPPED, text

SHIPPED.write_bytes(text().encode())
print(f"Wrote {SHIPPED}")
