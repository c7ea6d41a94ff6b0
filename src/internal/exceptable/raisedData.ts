/** Reads the JSON that was raised with an exception, as the JSON form of an error's fields. */
import type { AST } from "effect/SchemaAST"
import { type JsonNode, parseJsonTree } from "../text/jsonTree.ts"

const alternativesOf = (ast: AST): ReadonlyArray<AST> =>
  ast._tag === "Union"
    ? ast.types.flatMap(alternativesOf)
    : ast._tag === "Suspend"
      ? alternativesOf(ast.thunk())
      : [ast]

const takesNumber = (ast: AST): boolean =>
  ast._tag === "Literal" ? typeof ast.literal === "number" : ["Number", "Enum", "Declaration"].includes(ast._tag)

const itemTypes = (ast: AST, index: number): ReadonlyArray<AST> =>
  ast._tag !== "Arrays" ? [] : index < ast.elements.length ? [ast.elements[index]!] : ast.rest

const propertyTypes = (ast: AST, key: string): ReadonlyArray<AST> => {
  if (ast._tag !== "Objects") return []
  const property = ast.propertySignatures.find(({ name }) => name === key)
  return property === undefined ? ast.indexSignatures.map(({ type }) => type) : [property.type]
}

/** SQL writes an int8 or a numeric as a JSON number, and Schema reads a `BigInt` or a `BigDecimal` from a string. */
const read = (node: JsonNode, types: ReadonlyArray<AST>): unknown => {
  const expected = types.flatMap(alternativesOf)
  const readInner = (inner: JsonNode, typesIn: (ast: AST) => ReadonlyArray<AST>): unknown =>
    read(inner, expected.flatMap(typesIn))
  switch (node.kind) {
    case "number":
      return expected.some(({ _tag }) => _tag === "String") && !expected.some(takesNumber)
        ? node.source
        : Number(node.source)
    case "array":
      return node.items.map((item, i) => readInner(item, (ast) => itemTypes(ast, i)))
    case "object":
      return Object.fromEntries(
        node.keys.map((key, i) => [key, readInner(node.items[i]!, (ast) => propertyTypes(ast, key))])
      )
    default:
      return JSON.parse(node.source)
  }
}

/** A detail that is prose holds no data. */
export const raisedData = (detail: string | undefined, jsonForm: AST): unknown => {
  try {
    return JSON.parse(detail ?? "null") === null ? {} : read(parseJsonTree(detail!), [jsonForm])
  } catch {
    return {}
  }
}
