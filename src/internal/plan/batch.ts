/** Many calls of one function as one statement. */
import { isBuiltin } from "../catalog/types.ts"
import { getData } from "../core/records.ts"
import { refuse, within } from "../core/refusal.ts"
import { formatList } from "../text/literals.ts"
import { typeName } from "./guards.ts"
import { checkSize, type Input, isGiven } from "./parameters.ts"
import type { Arguments, Statement } from "./plan.ts"

interface BatchOptions {
  readonly inputs: ReadonlyArray<Input>
  readonly followPath: boolean
  /** The SELECT for one call, from the SQL of each argument that is given, with `extra` after its select list. */
  readonly selectFor: (values: ReadonlyMap<Input, string>, extra: string, conditions: ReadonlyArray<string>) => string
  /** A call with no arguments in FROM runs once however often it is scanned, so each needs a branch of its own. */
  readonly separateEmptyCalls: boolean
  /** Neither the order of the calls nor that of their rows matters, so the planner may turn an inlined function into a join. */
  readonly joinable: boolean
}

/** An array has no array type of its own, so arrays travel as text. */
const columnOf = (
  { type }: Input,
  index: number,
  followPath: boolean
): { source: string; value: string; delimiter: string } => {
  const name =
    typeName(type, followPath) ?? refuse(`batch must name the type ${type.display}, which needs USAGE on its schema`)
  const column = `a${index + 1}`
  const parameter = `$${index + 1}${isBuiltin(type) ? "" : "::pg_catalog.text"}`
  const source = `pg_catalog.unnest(${parameter}::${type.hasArray ? name : "pg_catalog.text"}[]) as ${column}`
  return type.hasArray
    ? { source, value: `a.${column}`, delimiter: type.delimiter }
    : { source, value: `a.${column}::${name}`, delimiter: "," }
}

/**
 * Each argument travels as one array, and the call is joined laterally to their rows. Calls that leave out different
 * optional arguments are different SQL, so each such variant is a branch that takes only its own rows.
 */
export const bindBatch = (options: BatchOptions, calls: ReadonlyArray<Arguments>): Statement => {
  const { followPath, inputs, joinable, selectFor, separateEmptyCalls } = options
  const columns = inputs.map((input, i) => columnOf(input, i, followPath))
  const parameters = inputs.map(({ encode, key }, i) => {
    const items = calls.map((args, call) => {
      try {
        return encode(getData(args, key))
      } catch (thrown) {
        throw within(call, within(key, thrown))
      }
    })
    return formatList(items, columns[i]!.delimiter)
  })

  const branches = new Map<string, { readonly number: number; readonly args: Arguments }>()
  const varies = separateEmptyCalls || inputs.some(({ shape }) => shape.optional)
  const branchOfCall = (varies ? calls : calls.slice(0, 1)).map((args, call) => {
    const given = inputs.map((input) => (isGiven(input, args) ? "1" : "0")).join("")
    const key = separateEmptyCalls && !given.includes("1") ? `call ${call}` : given
    if (!branches.has(key)) branches.set(key, { number: branches.size, args })
    return String(branches.get(key)!.number)
  })

  const sources = columns.map(({ source }) => source)
  sources.push(`pg_catalog.generate_series(1, $${parameters.push(String(calls.length))}::pg_catalog.int4) as i`)
  if (branches.size > 1) {
    sources.push(`pg_catalog.unnest($${parameters.push(formatList(branchOfCall))}::pg_catalog.int4[]) as branch`)
  }
  const selects = [...branches.values()].map(({ args, number }) => {
    const values = new Map(inputs.flatMap((input, i) => (isGiven(input, args) ? [[input, columns[i]!.value]] : [])))
    return `(${selectFor(values, "a.i", branches.size > 1 ? [`a.branch = ${number}`] : [])}${joinable && branches.size === 1 ? "" : " offset 0"})`
  })
  return {
    sql: `select b.* from (select ${sources.join(", ")}) a, lateral (${selects.join(" union all ")}) b`,
    parameters: checkSize(parameters)
  }
}
