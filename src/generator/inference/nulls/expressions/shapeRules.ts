/** The shapes that constants, operators and built-in functions give, above all those that build JSON. */
import type { A_Const, FuncCall, Node } from "libpg-query"
import type { Builtin } from "../../../catalog/operations.ts"
import { stringOf } from "../../../parsing/nodes.ts"
import type { Analysis, Rows, Scope } from "../scope.ts"
import { detach, merge, mergeAll } from "../values/merging.ts"
import {
  exactNumbers,
  oids,
  type Part,
  partsOf,
  resolved,
  type Shape,
  texts,
  typed,
  typeOf,
  widerType
} from "../values/shapes.ts"
import { type Field, fieldsOf, make, type Value } from "../values/value.ts"

type Shaped = Shape<Value> | undefined

const words = (text: string): ReadonlyArray<string> => text.trim().split(/\s+/)

/** A loop or a recursive routine can nest JSON without end. Each level counts for more than the last. */
const weightOf = (shape: Shaped, depth = 0): number =>
  partsOf(shape).reduce((sum, { value }) => sum + 3 ** depth + weightOf(value.shape, depth + 1), 0)

const bounded = (shape: Shape<Value>): Shaped => (weightOf(shape) > 30_000 ? undefined : shape)

/** `undefined` unless each has a name of its own. */
const named = (fields: ReadonlyArray<Field> | undefined): ReadonlyArray<Part<Value>> | undefined => {
  const parts = fields?.flatMap(({ name, value }) => (name === undefined ? [] : { name, value }))
  return new Set(parts?.map(({ name }) => name)).size === fields?.length ? parts : undefined
}

const objectOf = (fields: ReadonlyArray<Field> | undefined, scope: Scope, type?: number): Shaped => {
  const parts = named(fields)?.map(({ name, value }) => ({ name, value: inJson(value, scope) }))
  return parts && bounded({ kind: "object", parts, type })
}

/** What `to_json` makes of a value. A row of a named type has that type's keys, whatever aliases it was given. */
const jsonShape = (value: Value, scope: Scope): Shaped => {
  const { shape } = value
  if (shape?.kind === "list") return { ...shape, kind: "array" }
  const type = typeOf(shape)
  const attributes = type === undefined ? undefined : scope.analysis.types.attributesOf(type)
  if (value.fields === undefined || (type !== undefined && attributes?.length !== value.fields.length)) {
    return shape?.kind === "cursor" || type === oids.record ? undefined : resolved(shape)
  }
  const fields = (value.hollow ? fieldsOf(value)! : detach(value, scope.known).fields) ?? []
  return objectOf(
    fields.map((field, i) => ({ ...field, name: attributes ? attributes[i]!.name : field.name })),
    scope,
    type
  )
}

const inJson = (value: Value, scope: Scope): Value => ({
  ...detach({ ...value, fields: undefined, shape: undefined }, scope.known),
  shape: jsonShape(value, scope)
})

export const arrayOf = (kind: "array" | "list", elements: ReadonlyArray<Value>, scope: Scope): Shaped =>
  bounded({ kind, parts: [{ name: "", value: mergeAll(elements.map((element) => inJson(element, scope))) }] })

export const cursorOver = ({ columns }: Rows): Shaped => {
  const parts = named(columns)
  return parts && { kind: "cursor", parts }
}

const constantShape = ({ boolval, fval, ival, sval }: A_Const): Shaped => {
  if (sval) return { kind: "literal", text: sval.sval ?? "" }
  if (fval) return typed(/^-?\d{1,18}$/.test(fval.fval ?? "") ? oids.int8 : oids.numeric)
  return typed(ival ? oids.int4 : boolval ? oids.bool : undefined)
}

const clockTypes = new Map([
  ["SVFOP_CURRENT_DATE", oids.date],
  ["SVFOP_CURRENT_TIMESTAMP", oids.timestamptz],
  ["SVFOP_LOCALTIMESTAMP", oids.timestamp]
])

/** For the expressions whose form alone tells. */
export const withFormShape = (node: Node, value: Value): Value => {
  const isTest =
    "BoolExpr" in node ||
    "NullTest" in node ||
    "BooleanTest" in node ||
    ("SubLink" in node && /^(?:EXISTS|ANY|ALL)_/.test(node.SubLink.subLinkType ?? "")) ||
    ("A_Expr" in node && /_(?:IN|ANY|ALL|DISTINCT|BETWEEN)$/.test(node.A_Expr.kind ?? ""))
  const shape =
    "A_Const" in node
      ? constantShape(node.A_Const)
      : typed(
          "SQLValueFunction" in node ? clockTypes.get(node.SQLValueFunction.op ?? "") : isTest ? oids.bool : undefined
        )
  return shape ? { ...value, shape } : value
}

const isText = ({ shape }: Value): boolean => texts.includes(typeOf(resolved(shape)) ?? 0)

const tests = words("= <> < > <= >= ~~ !~~ ~~* !~~* ~ !~ ~* !~* @> <@ ?")

/** For a built-in operator. */
export const operatorShape = (name: string, operands: ReadonlyArray<Value>): Shaped => {
  const [left, right] = operands.map(({ shape }) => shape)
  if (operands.length === 2 && tests.includes(name)) return typed(oids.bool)
  if (name === "->>" || name === "#>>") return typed(oids.text)
  if (name === "||" && left?.kind === "array" && (right?.kind === "array" || right?.kind === "object")) {
    const added = right.kind === "array" ? right.parts[0]!.value : make([], { shape: right })
    return bounded({ kind: "array", parts: [{ name: "", value: merge(left.parts[0]!.value, added) }] })
  }
  if (left?.kind === "object") {
    const without = (names: ReadonlyArray<string>): ReadonlyArray<Part<Value>> =>
      left.parts.filter((part) => !names.includes(part.name))
    if (name === "-" && right?.kind === "literal") return { kind: "object", parts: without([right.text]) }
    if (name !== "||" || right?.kind !== "object" || right.parts.some(({ optional }) => optional)) return undefined
    return bounded({ kind: "object", parts: [...without(right.parts.map((part) => part.name)), ...right.parts] })
  }
  const types = operands.map(({ shape }) => typeOf(shape))
  if (name === "||") {
    const isScalar = (value: Value, i: number): boolean => isText(value) || exactNumbers.includes(types[i] ?? 0)
    return operands.some(isText) && operands.every(isScalar) ? typed(oids.text) : undefined
  }
  const isArithmetic =
    "+-*/%".includes(name) && types.every((type) => [...exactNumbers, oids.float8].includes(type ?? 0))
  return isArithmetic ? typed(types.reduce(widerType)) : undefined
}

const likeFirst = words("min max any_value first_value last_value nth_value abs")
const ofText = words("string_agg lower upper btrim ltrim rtrim substr substring overlay")
const ofNumeric = words("round trunc ceil ceiling floor")

const sumTypes = new Map([
  [oids.int2, oids.int8],
  [oids.int4, oids.int8],
  [oids.int8, oids.numeric],
  [oids.numeric, oids.numeric],
  [oids.float8, oids.float8]
])

const resultType = (
  { name, returns }: Builtin,
  [first]: ReadonlyArray<Value>,
  analysis: Analysis
): number | undefined => {
  const [only, another] = returns
  if (another === undefined && analysis.catalog.types.get(only ?? 0)?.pseudo === false) return only
  const type = typeOf(first?.shape)
  if (likeFirst.includes(name)) return type
  if (ofText.includes(name)) return first && isText(first) ? oids.text : undefined
  if (ofNumeric.includes(name)) return type === oids.numeric || type === oids.float8 ? type : undefined
  if (name === "avg") return exactNumbers.includes(type ?? 0) ? oids.numeric : undefined
  return name === "sum" ? sumTypes.get(type ?? 0) : undefined
}

/** The catalog prints a key as `'id'` or as `'id'::text`. */
const keyOf = (node: Node | undefined, value: Value): string | undefined =>
  isText(value)
    ? stringOf(node && "TypeCast" in node && !node.TypeCast.typeName?.typmods ? node.TypeCast.arg : node)
    : undefined

/** For a call that can only be of a built-in function or aggregate. */
export const callShape = (builtin: Builtin, call: FuncCall, args: ReadonlyArray<Value>, scope: Scope): Shaped => {
  const [first] = args
  switch (call.func_variadic ? "" : builtin.name.replace("jsonb", "json")) {
    case "json_build_object": {
      const pairs = args.flatMap((value, i) => (i % 2 ? { name: keyOf(call.args?.[i - 1], args[i - 1]!), value } : []))
      return objectOf(pairs, scope)
    }
    case "json_build_array":
    case "json_agg":
      return arrayOf("array", args, scope)
    case "array_agg":
      return arrayOf("list", args, scope)
    case "to_json":
    case "row_to_json":
    case "array_to_json": {
      const shape = first && jsonShape(first, scope)
      return shape?.kind === "object" || shape?.kind === "array" ? shape : undefined
    }
    case "lag":
    case "lead":
      return typed(widerType(typeOf(first?.shape), typeOf((args[2] ?? first)?.shape)))
    default:
      return typed(resultType(builtin, args, scope.analysis))
  }
}
