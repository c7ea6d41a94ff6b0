/** Works out what an expression can be, as far as constants, parameters and variables show it. */
import type { FuncCall, Node, TypeCast } from "libpg-query"
import { integerOf, literalOf, namesOf, qualifiedName } from "../../parsing/nodes.ts"
import type { Scope } from "./analysis.ts"
import { isNullable } from "./guards.ts"
import { resultsOfCase } from "./pruning.ts"
import {
  anyText,
  concatenations,
  constantOf,
  distinct,
  type Field,
  formatPieces,
  idleLabel,
  isTelling,
  isText,
  objectOf,
  type Slot,
  tidy,
  unknownText,
  type Value
} from "./text.ts"
import { fieldTypeOf, mayBeColumn, typesNamed } from "./types.ts"
import { referenceOf, type Variable } from "./variables.ts"

type Values = ReadonlyArray<Value>

/** Literal text, unknown text, or something that is put in: an expression, or its values. */
type Piece = string | Slot | Node | { readonly values: Values }

const unknown: Values = [unknownText]

/** While a variable is being worked out it is unknown, which ends `x := x || y`. */
const variableValues = new WeakMap<Variable, Values>()

const evaluateVariable = (names: ReadonlyArray<string>, scope: Scope): Values => {
  const [variable, fields] = scope.variables.find(names) ?? []
  if (variable === undefined || fields?.length !== 0 || variable.values.length === 0) return unknown
  if (!variableValues.has(variable)) {
    variableValues.set(variable, unknown)
    const values = variable.values.flatMap((value): Values =>
      value === null ? [null] : typeof value === "number" ? [[value]] : evaluate(value, { ...scope, notNull: [] })
    )
    // A variable that starts empty is meant to be filled before it is raised.
    const filled = values.filter((value) => constantOf(value) !== "")
    variableValues.set(variable, distinct(filled.some((value) => value !== null) ? filled : values))
  }
  return variableValues.get(variable)!
}

/** Where the literal text tells the failure apart by itself, what is put in it is data, even if it is known. */
const join = (pieces: ReadonlyArray<Piece>, scope: Scope): Values => {
  const outline = tidy(pieces.map((piece) => (typeof piece === "object" ? anyText : piece)))
  const [label, rest] = outline
  const isLabelled = outline.length === 2 && rest === anyText && String(label).replace(idleLabel, "") === ""
  if (isTelling(outline) && !isLabelled) return [outline]
  const alternatives = (piece: Piece): Values => {
    if (typeof piece !== "object") return [[piece]]
    // A variable is NULL until it is assigned, which is not what its message is meant to show.
    const values = ("values" in piece ? piece.values : evaluate(piece, scope)).filter((value) => value !== null)
    return values.length === 0 ? unknown : values
  }
  return concatenations(pieces.map(alternatives))
}

export const evaluateRaiseFormat = (format: string, values: ReadonlyArray<Node>, scope: Scope): Values => {
  let next = 0
  const pieces = formatPieces(format, () => values[next++] ?? anyText)
  return join(pieces, scope)
}

const piecesOfFormatCall = (format: string, values: ReadonlyArray<Node>): ReadonlyArray<Piece> => {
  let next = 0
  return format.split(/(%(?:%|[\d$*-]*[sIL]))/).map((part, i): Piece => {
    if (i % 2 === 0) return part
    if (part === "%%") return "%"
    const [, position, rest = ""] = /^%(?:(\d+)\$)?(.*)/.exec(part)!
    if (rest.includes("*")) next = Infinity
    next = position ? Number(position) : next + 1
    return rest === "s" ? (values[next - 1] ?? anyText) : anyText
  })
}

const isConcatenation = (node: Node | undefined): node is Extract<Node, { A_Expr: unknown }> =>
  node !== undefined && "A_Expr" in node && namesOf(node.A_Expr.name).at(-1) === "||"

const operandsOf = (node: Node): ReadonlyArray<Node | undefined> => {
  const operands: Array<Node | undefined> = []
  let left: Node | undefined = node
  for (; isConcatenation(left); left = left.A_Expr.lexpr) operands.push(left.A_Expr.rexpr)
  return [left, ...operands.toReversed()]
}

/** A cast or a call around constants is as literal as they are. */
const asPiece = (node: Node | undefined, scope: Scope): ReadonlyArray<Piece> => {
  const values = evaluate(node, scope)
  const [only] = values
  return only && values.length === 1 && !referenceOf(node) && isText(only) && isTelling(only) ? only : [{ values }]
}

const buildObject = (args: ReadonlyArray<Node>, scope: Scope): Value => {
  const fields = new Map<string, Field>()
  for (let i = 0; i < args.length; i += 2) {
    const [key, other] = evaluate(args[i], scope)
    const [name, value] = [other === undefined ? constantOf(key ?? null) : undefined, args[i + 1]]
    if (name === undefined || value === undefined) return unknownText
    fields.set(name, { name, type: fieldTypeOf(value, scope), nullable: isNullable(value, scope) })
  }
  return { fields: [...fields.values()] }
}

const evaluateCall = ({ args = [], func_variadic, funcname }: FuncCall, scope: Scope): Values => {
  const { name, schema = "pg_catalog" } = qualifiedName(funcname)
  if (schema !== "pg_catalog") return unknown
  const [first, ...rest] = args
  if (name === "format") {
    const formatted = (format: string | undefined): Values =>
      format === undefined ? unknown : join(piecesOfFormatCall(format, func_variadic ? [] : rest), scope)
    return evaluate(first, scope).flatMap((format) => (format === null ? [null] : formatted(constantOf(format))))
  }
  if (func_variadic) return unknown
  if (/^jsonb?_build_object$/.test(name)) return [buildObject(args, scope)]
  if (name === "concat")
    return join(
      args.flatMap((argument) => asPiece(argument, scope)),
      scope
    )
  if (name !== "concat_ws") return unknown
  // A NULL is left out along with its separator.
  const pieces = rest.flatMap((argument, i) => [...(i > 0 ? [anyText] : []), ...asPiece(argument, scope)])
  return join(pieces, scope)
}

/** Text stays as it is when cast to text, an enum or a domain. A cast to JSON keeps only the meaning. */
const evaluateCast = ({ arg, typeName = {} }: TypeCast, scope: Scope): Values => {
  if (arg === undefined || typeName.typmods || typeName.arrayBounds) return unknown
  if (/^jsonb?$/.test(qualifiedName(typeName.names).name))
    return evaluate(arg, scope).map((value) =>
      constantOf(value) === undefined ? value : (objectOf(value) ?? unknownText)
    )
  const types = typesNamed(typeName, scope).map((oid) => scope.analysis.snapshot.catalog.types.get(oid)!)
  const keepsText = types.every(({ name, schema }) => schema !== "pg_catalog" || ["text", "varchar"].includes(name))
  return keepsText ? evaluate(arg, scope) : unknown
}

/** `TG_ARGV[n]`. */
const evaluateSubscript = (array: Node | undefined, [index]: ReadonlyArray<Node> = [], { firing }: Scope): Values => {
  const at = index && "A_Indices" in index && !index.A_Indices.is_slice ? integerOf(index.A_Indices.uidx) : undefined
  if (firing === undefined || at === undefined || referenceOf(array)?.join() !== "tg_argv") return unknown
  return [at in firing.arguments ? [firing.arguments[at]!] : null]
}

/** Every value that it can have. No expression at all is NULL, as a missing `ELSE` is. */
export const evaluate = (node: Node | undefined, scope: Scope): Values => {
  if (node === undefined || ("A_Const" in node && node.A_Const.isnull)) return [null]
  const constant = literalOf(node)?.toString()
  if (constant !== undefined) return [tidy([constant])]
  const names = referenceOf(node)
  if (names) return distinct([...evaluateVariable(names, scope), ...(mayBeColumn(node, scope) ? unknown : [])])
  if ("TypeCast" in node) return evaluateCast(node.TypeCast, scope)
  if ("FuncCall" in node) return evaluateCall(node.FuncCall, scope)
  if ("A_Indirection" in node) return evaluateSubscript(node.A_Indirection.arg, node.A_Indirection.indirection, scope)
  if ("CaseExpr" in node)
    return distinct(resultsOfCase(node.CaseExpr, scope).flatMap((result) => evaluate(result, scope)))
  if ("CoalesceExpr" in node) {
    const choices = (node.CoalesceExpr.args ?? []).map((argument) => evaluate(argument, scope))
    return distinct(
      choices.flatMap((values, i) => values.filter((value) => value !== null || i === choices.length - 1))
    )
  }
  return isConcatenation(node)
    ? join(
        operandsOf(node).flatMap((operand) => asPiece(operand, scope)),
        scope
      )
    : unknown
}
