/** The types of variables, and of expressions as far as the SQL shows them. */
import type { A_Const, CaseExpr, Node, TypeName } from "libpg-query"
import type { Catalog } from "../../catalog/catalog.ts"
import type { TypeEntry } from "../../catalog/types.ts"
import { namesOf, qualifiedName } from "../../parsing/nodes.ts"
import type { DeclaredType } from "../../parsing/tree.ts"
import type { Scope } from "./analysis.ts"
import type { FieldType } from "./text.ts"
import { oids, referenceOf } from "./variables.ts"

/** Every type that something may have. `undefined` is one that is not known. */
type Types = ReadonlyArray<number | undefined>

const orUnknown = <A>(types: ReadonlyArray<A>): ReadonlyArray<A | undefined> =>
  types.length === 0 ? [undefined] : types

export const typesNamed = ({ arrayBounds, names }: TypeName, { analysis, path }: Scope): ReadonlyArray<number> =>
  analysis.snapshot.catalog.typesNamed(qualifiedName(names), path).map(({ array, oid }) => (arrayBounds ? array : oid))

const baseOf = (catalog: Catalog, oid: number | undefined): TypeEntry | undefined => {
  const type = catalog.types.get(oid ?? 0)
  return type?.base ? baseOf(catalog, type.base) : type
}

const typeOfField = (catalog: Catalog, type: number | undefined, field: string): number | undefined =>
  catalog.relations.get(baseOf(catalog, type)?.relation ?? 0)?.columns.find(({ name }) => name === field)?.type

const declaredTypes = (type: DeclaredType, scope: Scope, depth: number): Types => {
  if (type.kind === "named") return typesNamed(type.name, scope)
  const { catalog } = scope.analysis.snapshot
  const rowsOf = (names: ReadonlyArray<string>): ReadonlyArray<number> =>
    catalog.relationsNamed({ schema: names.at(-2), name: names.at(-1) ?? "" }, scope.path).map(({ rowType }) => rowType)
  const types =
    type.kind === "rowtype"
      ? rowsOf(type.names)
      : scope.variables.find(type.names)
        ? variableTypes(type.names, scope, depth + 1)
        : rowsOf(type.names.slice(0, -1)).map((row) => typeOfField(catalog, row, type.names.at(-1)!))
  return type.array ? types.map((element) => catalog.types.get(element ?? 0)?.array) : types
}

/** `depth` ends the loop in `x x%TYPE`. */
export const variableTypes = (names: ReadonlyArray<string>, scope: Scope, depth = 0): Types => {
  const [variable, fields = []] = (depth < 3 && scope.variables.find(names)) || []
  const { catalog } = scope.analysis.snapshot
  return orUnknown(variable?.types ?? [])
    .flatMap((type) => (typeof type === "object" ? orUnknown(declaredTypes(type, scope, depth)) : [type]))
    .map((type) => fields.reduce((row, field) => typeOfField(catalog, row, field), type))
}

const builtinTypes = new Map<string, FieldType>([
  ...[
    "text",
    "varchar",
    "bpchar",
    "name",
    "uuid",
    "date",
    "time",
    "timetz",
    "timestamp",
    "timestamptz",
    "interval"
  ].map((name) => [name, "string"] as const),
  ["bool", "boolean"],
  ["int2", "int4"],
  ["int4", "int4"],
  ["int8", "int8"],
  ["numeric", "numeric"],
  ["float4", "float8"],
  ["float8", "float8"]
])

/** JSON has a user's scalar, such as an enum, as a string, unless the type has a cast to JSON. */
const fieldTypeOfOid = (catalog: Catalog, oid: number | undefined): FieldType => {
  const type = baseOf(catalog, oid)
  if (type === undefined || type.schema === "pg_catalog") return builtinTypes.get(type?.name ?? "") ?? "json"
  const isCast = catalog.casts.some(
    ({ source, target }) => source === type.oid && catalog.types.get(target)?.name.startsWith("json")
  )
  return type.relation !== 0 || type.name.startsWith("_") || isCast ? "json" : "string"
}

export const commonType = (types: ReadonlyArray<FieldType>): FieldType =>
  new Set(types).size === 1 ? types[0]! : "json"

/** In the order in which one is promoted to the next. */
const numbers: ReadonlyArray<FieldType> = ["int4", "int8", "numeric", "float8"]

const widest = (types: ReadonlyArray<FieldType>): FieldType | undefined =>
  types.every((type) => numbers.includes(type)) ? numbers.findLast((type) => types.includes(type)) : undefined

const constantType = ({ boolval, fval, ival, sval }: A_Const): FieldType =>
  ival ? "int4" : boolval ? "boolean" : sval ? "string" : fval?.fval?.includes(".") ? "numeric" : "json"

/** All of them decide its type, even those that cannot be taken. */
const branchesOf = ({ args = [], defresult }: CaseExpr): ReadonlyArray<Node | undefined> => [
  ...args.map((branch) => ("CaseWhen" in branch ? branch.CaseWhen.result : undefined)),
  defresult
]

const operatorType = (operator: string, operands: ReadonlyArray<FieldType>): FieldType => {
  if (/^(?:=|<>|[<>]=?)$/.test(operator)) return "boolean"
  if (operator === "->>" || operator === "#>>") return "string"
  if (operator === "||") return operands.includes("json") ? "json" : "string"
  return (/^[-+*/%]$/.test(operator) && widest(operands)) || "json"
}

export const mayBeColumn = (node: Node, { columnsWin = false }: Scope): boolean => columnsWin && "ColumnRef" in node

/** The one type of an argument, where that is plain to see. Among overloads, a bare string is taken for `text`. */
export const typeOfArgument = (node: Node, scope: Scope): number | undefined => {
  if ("A_Const" in node) {
    const { boolval, ival, sval } = node.A_Const
    return ival ? oids.int4 : boolval ? oids.bool : sval && oids.text
  }
  const names = mayBeColumn(node, scope) ? undefined : referenceOf(node)
  const cast = "TypeCast" in node ? node.TypeCast.typeName : undefined
  const types = new Set(names ? variableTypes(names, scope) : cast ? typesNamed(cast, scope) : [])
  return types.size === 1 ? [...types][0] : undefined
}

/** How the value of an expression is written in JSON. */
export const fieldTypeOf = (node: Node | undefined, scope: Scope): FieldType => {
  if (node === undefined) return "json"
  const { catalog } = scope.analysis.snapshot
  const ofOids = (types: Types): FieldType => commonType(types.map((oid) => fieldTypeOfOid(catalog, oid)))
  const ofAll = (nodes: ReadonlyArray<Node | undefined> = []): ReadonlyArray<FieldType> =>
    nodes.flatMap((one) => (one ? fieldTypeOf(one, scope) : []))
  const ofChoice = (nodes?: ReadonlyArray<Node | undefined>): FieldType => {
    const types = ofAll(nodes)
    return widest(types) ?? commonType(types)
  }
  const names = referenceOf(node)
  if (names) return mayBeColumn(node, scope) ? "json" : ofOids(variableTypes(names, scope))
  if ("A_Const" in node) return constantType(node.A_Const)
  if ("TypeCast" in node) return ofOids(typesNamed(node.TypeCast.typeName ?? {}, scope))
  if ("BoolExpr" in node || "NullTest" in node || "BooleanTest" in node) return "boolean"
  if ("SubLink" in node) return node.SubLink.subLinkType === "EXISTS_SUBLINK" ? "boolean" : "json"
  if ("CoalesceExpr" in node) return ofChoice(node.CoalesceExpr.args)
  if ("MinMaxExpr" in node) return ofChoice(node.MinMaxExpr.args)
  if ("CaseExpr" in node) return ofChoice(branchesOf(node.CaseExpr))
  if ("A_Expr" in node && node.A_Expr.kind === "AEXPR_OP")
    return operatorType(namesOf(node.A_Expr.name).at(-1)!, ofAll([node.A_Expr.lexpr, node.A_Expr.rexpr]))
  if (!("FuncCall" in node)) return "json"
  const name = qualifiedName(node.FuncCall.funcname)
  const own = scope.analysis.routinesNamed(name, scope.path).map(({ returns }) => returns)
  return ofOids([...own, ...(catalog.builtins.get(name.name)?.returns ?? [])])
}
