/** All that each variable of a routine is ever given, in any order. Variables of one name count as one. */
import type { Node } from "libpg-query"
import { namesOf } from "../../parsing/nodes.ts"
import { statementsIn } from "../../parsing/statements.ts"
import type { Block, DeclaredType, Statement, Target } from "../../parsing/tree.ts"
import { type Definition, isInput } from "../../snapshot.ts"
import { anyText, caught, type Slot } from "./text.ts"

export interface Variable {
  /** Expressions, slots, and `null` where it starts as NULL. */
  readonly values: Array<Node | Slot | null>
  /** One for each declaration: a type's oid, the type as written, or `undefined` where there is none. */
  readonly types: Array<number | DeclaredType | undefined>
  /** The assignments to its fields, one by one. */
  readonly fields: Array<readonly [name: string, value: Node | Slot]>
}

export interface Variables {
  /** The variable that a dotted name starts with, and the fields that follow. */
  readonly find: (names: ReadonlyArray<string>) => readonly [Variable, ReadonlyArray<string>] | undefined
}

export const oids = { bool: 16, int4: 23, text: 25, varchar: 1043 }

export const noVariables: Variables = { find: () => undefined }

/** The dotted name of a column or variable, with `$1` for a numbered parameter. */
export const referenceOf = (node: Node | undefined): ReadonlyArray<string> | undefined => {
  if (node && "ColumnRef" in node) return namesOf(node.ColumnRef.fields)
  return node && "ParamRef" in node ? [`$${node.ParamRef.number}`] : undefined
}

const diagnostics = new Map<string, Slot>([
  ["message_text", caught.message],
  ["returned_sqlstate", caught.code],
  ["pg_exception_detail", caught.detail]
])

/** A procedure may assign to any argument that is a variable. */
const outputsOfCall = (query: Node): ReadonlyArray<Target> =>
  ("CallStmt" in query ? (query.CallStmt.funccall?.args ?? []) : []).flatMap((argument) => {
    const names = referenceOf("NamedArgExpr" in argument ? argument.NamedArgExpr.arg : argument)
    return names ? [{ names, subscripts: [] }] : []
  })

/** The values of a `SELECT` that reads no table, and so gives no row but this. */
const selectedBy = (query: Node): ReadonlyArray<Node | Slot> => {
  const { fromClause, targetList = [], whereClause } = "SelectStmt" in query ? query.SelectStmt : {}
  const values = targetList.map((target) => ("ResTarget" in target && target.ResTarget.val) || anyText)
  return fromClause || whereClause ? [] : values
}

export const assignmentsOf = (statement: Statement): ReadonlyArray<readonly [Target, Node | Slot]> => {
  const unknown = (targets: ReadonlyArray<Target>): ReadonlyArray<readonly [Target, Slot]> =>
    targets.map((target) => [target, anyText])
  switch (statement.kind) {
    case "assign":
      return [[statement.target, statement.target.subscripts.length === 0 ? statement.value : anyText]]
    case "diagnostics":
      return statement.items.map(({ item, target }) => [target, diagnostics.get(item) ?? anyText])
    case "run": {
      const { into, source } = statement
      if (source.kind !== "query") return unknown(into?.targets ?? [])
      if (into === undefined) return unknown(outputsOfCall(source.query))
      const values = selectedBy(source.query)
      return values.length === into.targets.length
        ? into.targets.map((target, i) => [target, values[i]!])
        : unknown(into.targets)
    }
    case "fetch":
      return unknown(statement.targets)
    case "loop":
      return unknown("targets" in statement.head ? statement.head.targets : [])
    default:
      return []
  }
}

/** `rowType` is that of `NEW` and `OLD`, in a trigger. */
export const variablesOf = (routine: Definition, block: Block | undefined, rowType?: number): Variables => {
  const byName = new Map<string, Variable>()
  const labels = new Set([routine.name])
  const declare = (name: string, type: Variable["types"][number], ...values: Variable["values"]): Variable => {
    const variable = byName.get(name) ?? { values: [], types: [], fields: [] }
    variable.values.push(...values)
    variable.types.push(type)
    byName.set(name, variable)
    return variable
  }
  const find: Variables["find"] = (names) => {
    const start = byName.has(names[0]!) || !labels.has(names[0]!) ? 0 : 1
    const variable = byName.get(names[start]!)
    return variable && [variable, names.slice(start + 1)]
  }

  // PL/pgSQL numbers all parameters, and SQL only the inputs.
  let number = 0
  routine.parameters.forEach((parameter, index) => {
    if (!block && !isInput(parameter)) return
    const variable = declare(`$${++number}`, parameter.type, isInput(parameter) ? index : null)
    if (parameter.name !== null) byName.set(parameter.name, variable)
  })
  if (block === undefined) return { find }

  declare("sqlerrm", oids.text, caught.message)
  declare("sqlstate", oids.text, caught.code)
  if (rowType !== undefined) for (const name of ["new", "old"]) declare(name, rowType)
  const statements = statementsIn([block])
  for (const statement of statements) {
    if ("label" in statement && statement.label !== undefined) labels.add(statement.label)
    if (statement.kind === "loop" && statement.head.kind === "integers")
      declare(statement.head.variable, oids.int4, anyText)
    for (const declaration of statement.kind === "block" ? statement.declarations : []) {
      const original = declaration.kind === "alias" ? find(declaration.target.names) : undefined
      if (declaration.kind === "variable") declare(declaration.name, declaration.type, declaration.initial ?? null)
      else if (original && !byName.has(declaration.name)) byName.set(declaration.name, original[0])
      else declare(declaration.name, undefined, anyText)
    }
  }
  for (const [{ names }, value] of statements.flatMap(assignmentsOf)) {
    const [variable, [field] = []] = find(names) ?? []
    if (field === undefined) variable?.values.push(value)
    else variable?.fields.push([field, names.at(-1) === field ? value : anyText])
  }
  return { find }
}
