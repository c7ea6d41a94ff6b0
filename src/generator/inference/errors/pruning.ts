/** Cuts a body down to what can run for one firing of a trigger, or for some constant arguments. */
import type { A_Expr, CaseExpr, Node } from "libpg-query"
import { itemsOf, literalOf, namesOf, stringOf } from "../../parsing/nodes.ts"
import type { Block, Statement, Statements } from "../../parsing/tree.ts"
import type { Circumstances } from "./analysis.ts"
import { referenceOf } from "./variables.ts"

/** The values that a condition can have. */
type Outcomes = ReadonlyArray<boolean | null>

const anyOutcome: Outcomes = [true, false, null]

const negated = (outcomes: Outcomes): Outcomes => outcomes.map((outcome) => (outcome === null ? null : !outcome))

const someOf = (all: ReadonlyArray<Outcomes>): Outcomes =>
  all.reduce(
    (left, right) => [...new Set(left.flatMap((a) => right.map((b) => a || b || (a === b ? a : null))))],
    [false]
  )

const valueOf = (node: Node | undefined, { constants, firing }: Circumstances): string | number | undefined => {
  const isText = node && "TypeCast" in node && namesOf(node.TypeCast.typeName?.names).join() === "text"
  const name = referenceOf(node)?.join(".")
  if (name === undefined) return isText ? stringOf(node.TypeCast.arg) : literalOf(node)
  if (firing === undefined) return constants?.get(name)
  return name === "tg_op" ? firing.operation.toUpperCase() : name === "tg_table_name" ? firing.relation.name : undefined
}

/** `NEW.x` and `OLD.x` of a column that is not changed. The server prints a `varchar` with a cast. */
const isUnchanged = (sides: ReadonlyArray<Node | undefined>, { firing }: Circumstances): boolean => {
  const changed = firing?.changed
  const [a, b] = sides.map((side) => referenceOf(side && "TypeCast" in side ? side.TypeCast.arg : side))
  if (changed === undefined || a?.length !== 2 || b?.length !== 2 || a[1] !== b[1] || a[1] === "*") return false
  return [a[0], b[0]].toSorted().join() === "new,old" && !changed.has(a[1]!)
}

const equality = (left: Node | undefined, right: Node | undefined, known: Circumstances): Outcomes => {
  const [a, b] = [valueOf(left, known), valueOf(right, known)]
  if (a !== undefined && typeof a === typeof b) return [a === b]
  return isUnchanged([left, right], known) ? [true, null] : anyOutcome
}

const comparison = ({ kind, lexpr, name, rexpr }: A_Expr, known: Circumstances): Outcomes => {
  const operator = namesOf(name).at(-1)
  if (operator !== "=" && operator !== "<>") return anyOutcome
  if (kind === "AEXPR_DISTINCT" || kind === "AEXPR_NOT_DISTINCT")
    return isUnchanged([lexpr, rexpr], known) ? [kind === "AEXPR_NOT_DISTINCT"] : anyOutcome
  if (kind !== "AEXPR_OP" && kind !== "AEXPR_IN") return anyOutcome
  const equal = someOf((kind === "AEXPR_IN" ? itemsOf(rexpr) : [rexpr]).map((one) => equality(lexpr, one, known)))
  return operator === "=" ? equal : negated(equal)
}

export const outcomesOf = (condition: Node, known: Circumstances): Outcomes => {
  if ("A_Expr" in condition) return comparison(condition.A_Expr, known)
  if (!("BoolExpr" in condition)) return anyOutcome
  const { args = [], boolop } = condition.BoolExpr
  const operands = args.map((argument) => outcomesOf(argument, known))
  if (boolop === "AND_EXPR") return negated(someOf(operands.map(negated)))
  return boolop === "OR_EXPR" ? someOf(operands) : negated(operands[0]!)
}

const outcomesOfBranch = (subject: Node | undefined, tests: ReadonlyArray<Node>, known: Circumstances): Outcomes =>
  someOf(tests.map((test) => (subject ? equality(subject, test, known) : outcomesOf(test, known))))

/** The results that a `CASE` expression can have. A missing `ELSE` is `undefined`. */
export const resultsOfCase = (
  { arg, args = [], defresult }: CaseExpr,
  known: Circumstances = {}
): ReadonlyArray<Node | undefined> => {
  const results: Array<Node | undefined> = []
  for (const { expr, result } of args.flatMap((branch) => ("CaseWhen" in branch ? [branch.CaseWhen] : []))) {
    const outcomes = outcomesOfBranch(arg, [expr!], known)
    if (outcomes.includes(true)) results.push(result)
    if (outcomes.every((outcome) => outcome === true)) return results
  }
  return [...results, defresult]
}

/** The branches that can be taken, or just the statements of one that must be. */
const pruneBranches = (statement: Statement & { readonly kind: "if" | "case" }, known: Circumstances): Statements => {
  const subject = statement.kind === "case" ? statement.subject : undefined
  const branches: Array<{ readonly tests: ReadonlyArray<Node>; readonly body: Statements }> = []
  let otherwise = statement.otherwise ?? []
  let isDecided = true
  for (const branch of statement.branches) {
    const tests = "tests" in branch ? branch.tests : [branch.condition]
    const outcomes = outcomesOfBranch(subject, tests, known)
    if (outcomes.every((outcome) => outcome === true)) {
      otherwise = branch.body
      break
    }
    isDecided &&= !outcomes.includes(true)
    // A condition that is never true may still call something that fails.
    branches.push({ tests, body: outcomes.includes(true) ? prune(branch.body, known) : [] })
  }
  const rest = prune(otherwise, known)
  return isDecided
    ? [{ kind: "case", subject, branches, otherwise: [] }, ...rest]
    : [{ kind: "case", subject, branches, otherwise: rest }]
}

const prune = (statements: Statements, known: Circumstances): Statements => {
  const kept = statements.flatMap((statement): Statements => {
    if (statement.kind === "if" || statement.kind === "case") return pruneBranches(statement, known)
    if (statement.kind === "block") return [pruneBlock(statement, known)]
    return [statement.kind === "loop" ? { ...statement, body: prune(statement.body, known) } : statement]
  })
  const end = kept.findIndex((one) => one.kind === "return" || (one.kind === "raise" && one.level === "exception"))
  return end < 0 ? kept : kept.slice(0, end + 1)
}

export const pruneBlock = (block: Block, known: Circumstances): Block => ({
  ...block,
  body: prune(block.body, known),
  handlers: block.handlers.map((handler) => ({ ...handler, body: prune(handler.body, known) }))
})
