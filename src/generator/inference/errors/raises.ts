/** The failures of a `RAISE` or an `ASSERT`. */
import type { Node } from "libpg-query"
import { stringOf } from "../../parsing/nodes.ts"
import type { Raise } from "../../parsing/tree.ts"
import type { Scope } from "./analysis.ts"
import type { Constraint } from "./constraints.ts"
import { evaluate, evaluateRaiseFormat } from "./evaluate.ts"
import { combinations, type Failure, plainCode } from "./failure.ts"
import { unknownText, type Value } from "./text.ts"

/** A `RAISE` that names a constraint as the server would arrives as that constraint's class, whatever its message. */
const imitated = ({ options }: Raise, { analysis }: Scope): Constraint | undefined => {
  const [schema, table, name] = ["schema", "table", "constraint"].map((option) => stringOf(options.get(option)))
  const { catalog, constraints } = analysis.snapshot
  const [relation] = schema && table ? catalog.relationsNamed({ schema, name: table }, undefined) : []
  return constraints.ofTable.get(relation?.oid ?? 0)?.find((constraint) => constraint.name === name)
}

export const failuresOfRaise = (statement: Raise, scope: Scope): ReadonlyArray<Failure> => {
  const { condition = plainCode, format, level, options } = statement
  if (level !== "exception") return []
  const option = (name: string): ReadonlyArray<Value> | undefined => {
    const node = options.get(name)
    // No option may be NULL, so that stands for an expression that could not be parsed.
    return node && ("A_Const" in node && node.A_Const.isnull ? [unknownText] : evaluate(node, scope))
  }
  const messages = format === undefined ? option("message") : evaluateRaiseFormat(format, statement.arguments, scope)
  const constraint = imitated(statement, scope)?.root
  return combinations(messages, option("errcode") ?? [[condition]], option("detail")).map((failure) => ({
    ...failure,
    constraint
  }))
}

export const failuresOfAssert = (message: Node | undefined, scope: Scope): ReadonlyArray<Failure> =>
  combinations(message && evaluate(message, scope), [["assert_failure"]], undefined)
