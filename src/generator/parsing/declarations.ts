/** Reads what stands between `DECLARE` and `BEGIN`. */
import { is } from "../../internal/text/lexer.ts"
import type { Reader } from "./reader.ts"
import type { Declaration, DeclaredType } from "./tree.ts"

const afterType = ["collate", "not", "default", ":=", "="]

const readType = (reader: Reader): DeclaredType => {
  const end = reader.find((token) => is(token, "%", ...afterType))
  if (!is(reader.tokens[end], "%")) {
    const cast = reader.fragments.expression(`null::${reader.textTo(end)}`)
    return { kind: "named", name: ("TypeCast" in cast && cast.TypeCast.typeName) || {} }
  }
  const { names } = reader.target()
  reader.expect("%")
  const kind = reader.expect("type", "rowtype") === "type" ? "type" : "rowtype"
  const array = !reader.sees(";", ...afterType)
  if (array) reader.textUntil(...afterType)
  return { kind, names, array }
}

const readCursor = (reader: Reader, name: string): Declaration => {
  while (reader.expect("no", "scroll", "cursor") !== "cursor");
  const readParameter = (): string => {
    const parameter = reader.name()
    reader.textUntil(",")
    return parameter
  }
  const parameters = reader.accept("(") ? reader.list(readParameter) : []
  reader.accept(")")
  reader.expect("for", "is")
  reader.cursors.add(name)
  return { kind: "cursor", name, parameters, query: reader.fragments.statement(reader.textUntil()) }
}

const readDeclaration = (reader: Reader): Declaration => {
  const name = reader.name()
  if (reader.sees("no", "scroll", "cursor")) return readCursor(reader, name)
  if (reader.accept("alias")) {
    reader.expect("for")
    return { kind: "alias", name, target: reader.target() }
  }
  const constant = reader.accept("constant") !== undefined
  const type = readType(reader)
  if (reader.accept("collate")) reader.target()
  const notNull = reader.accept("not") !== undefined && reader.expect("null") !== undefined
  const initial = reader.accept("default", ":=", "=") ? reader.expression() : undefined
  return { kind: "variable", name, type, constant, notNull, initial }
}

export const readDeclarations = (reader: Reader): ReadonlyArray<Declaration> => {
  const declarations: Array<Declaration> = []
  while (!reader.sees("begin")) {
    // The keyword may be repeated.
    if (reader.accept("declare")) continue
    declarations.push(readDeclaration(reader))
    reader.expect(";")
  }
  return declarations
}
