/**
 * Many calls of one function as one statement. Each argument travels as one array, and the call is joined laterally to
 * their rows. Calls that leave out different optional arguments are different SQL, so each such variant is a branch that
 * takes only its own rows.
 */
import { isBuiltin } from "../catalog/types.ts"
import { getData } from "../core/records.ts"
import { refuse, within } from "../core/refusal.ts"
import { formatList } from "../text/literals.ts"
import { typeName, where } from "./guards.ts"
import { checkSize, type Input, isGiven } from "./parameters.ts"
import type { Arguments, Statement } from "./plan.ts"

interface Callee {
  readonly inputs: ReadonlyArray<Input>
  readonly followPath: boolean
  /** The SELECT for one call, from the SQL of each argument that is given, with `extra` after its select list. */
  readonly selectFor: (values: ReadonlyMap<Input, string>, extra: string, conditions: ReadonlyArray<string>) => string
}

interface BatchOptions {
  /** A call with no arguments in FROM runs once however often it is scanned, so each needs a branch of its own. */
  readonly separateEmptyCalls: boolean
  /** Neither the order of the calls nor that of their rows matters, so the planner may turn an inlined function into a join. */
  readonly joinable: boolean
}

interface Form {
  readonly joinable: boolean
  /** The planner is not shown how many calls there are, so the server keeps one plan for any number. */
  readonly anyCount: boolean
  readonly conditions: ReadonlyArray<string>
}

/** Starts with a digit for each input: 1 if it is given, and 0 if it is left out. */
type Branch = string

type Binder = (calls: ReadonlyArray<Arguments>) => Statement

const statementText = (
  { followPath, inputs, selectFor }: Callee,
  branches: ReadonlyArray<Branch>,
  form: Form
): string => {
  const unnest = (array: string, column: string): string =>
    `pg_catalog.unnest(${form.anyCount ? `(select ${array})` : array}) as ${column}`
  // An array has no array type of its own, so arrays travel as text.
  const columns = inputs.map(({ type }, i) => {
    const name =
      typeName(type, followPath) ?? refuse(`batch must name the type ${type.display}, which needs USAGE on its schema`)
    const parameter = `$${i + 1}${isBuiltin(type) ? "" : "::pg_catalog.text"}`
    return {
      source: unnest(`${parameter}::${type.hasArray ? name : "pg_catalog.text"}[]`, `a${i + 1}`),
      value: type.hasArray ? `a.a${i + 1}` : `a.a${i + 1}::${name}`
    }
  })
  const branched = branches.length > 1
  const numbers = `$${inputs.length + 1}::pg_catalog.int4`
  const sources = [
    ...columns.map(({ source }) => source),
    form.anyCount ? unnest(`${numbers}[]`, "i") : `pg_catalog.generate_series(1, ${numbers}) as i`,
    ...(branched ? [unnest(`$${inputs.length + 2}::pg_catalog.int4[]`, "branch")] : [])
  ]
  const selects = branches.map((branch, number) => {
    const values = new Map(inputs.flatMap((input, i) => (branch[i] === "1" ? [[input, columns[i]!.value]] : [])))
    const select = selectFor(values, "a.i", branched ? [`a.branch = ${number}`] : [])
    return `(${select}${form.joinable && !branched ? "" : " offset 0"})`
  })
  return `select b.* from (select ${sources.join(", ")}) a, lateral (${selects.join(" union all ")}) b${where(form.conditions)}`
}

const arrayOf = (input: Input, calls: ReadonlyArray<Arguments>): string => {
  const { encode, key, shape, type } = input
  const items = calls.map((args, call) => {
    try {
      return encode(getData(args, key))
    } catch (thrown) {
      throw within(call, within(key, thrown))
    }
  })
  const delimiter = type.hasArray ? type.delimiter : ","
  if (type.base === undefined || !shape.optional) return formatList(items, delimiter)
  // A domain may refuse NULL, so a call that leaves it out carries another's value, which its branch does not read.
  const filler = items[calls.findIndex((args) => isGiven(input, args))]
  return formatList(
    filler === undefined ? [] : items.map((item, call) => (isGiven(input, calls[call]!) ? item : filler)),
    delimiter
  )
}

/** `numbers` is the parameter from which the statement numbers the calls. */
const bindCalls = (
  inputs: ReadonlyArray<Input>,
  calls: ReadonlyArray<Arguments>,
  numbers: string,
  separateEmptyCalls: boolean,
  textOf: (branches: ReadonlyArray<Branch>) => string
): Statement => {
  const varies = separateEmptyCalls || inputs.some(({ shape }) => shape.optional)
  const branchOfCall = (varies ? calls : calls.slice(0, 1)).map((args, call): Branch => {
    const given = inputs.map((input) => (isGiven(input, args) ? "1" : "0")).join("")
    return separateEmptyCalls && !given.includes("1") ? `${given} call ${call}` : given
  })
  // Sorted, so that the order of the calls does not make another statement to prepare.
  const branches = [...new Set(branchOfCall)].toSorted()
  const sql = textOf(branches)
  const parameters = [...inputs.map((input) => arrayOf(input, calls)), numbers]
  if (branches.length > 1) {
    const numberOf = new Map(branches.map((branch, number) => [branch, number]))
    parameters.push(`{${branchOfCall.map((branch) => numberOf.get(branch)).join()}}`)
  }
  return { sql, parameters: checkSize(parameters) }
}

/** For `batch`. */
export const batchBinder =
  (callee: Callee, { joinable, separateEmptyCalls }: BatchOptions): Binder =>
  (calls) =>
    bindCalls(callee.inputs, calls, String(calls.length), separateEmptyCalls, (branches) =>
      statementText(callee, branches, { joinable, anyCount: false, conditions: [] })
    )

const maxKeptTexts = 64

/** For `gather`, whose statements are small and frequent. `isStable` is a condition that fails if the function is not. */
export const gatheredBinder = (callee: Callee, isStable: string): Binder => {
  const texts = new Map<string, string>()
  const textOf = (branches: ReadonlyArray<Branch>): string => {
    const key = branches.join()
    const text =
      texts.get(key) ?? statementText(callee, branches, { joinable: false, anyCount: true, conditions: [isStable] })
    if (texts.size >= maxKeptTexts) texts.clear()
    texts.set(key, text)
    return text
  }
  return (calls) => bindCalls(callee.inputs, calls, `{${calls.map((_, i) => i + 1).join()}}`, false, textOf)
}
