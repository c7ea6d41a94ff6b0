/** Aggregates and window functions, which read other rows than the current one. */
import type { FuncCall, Node, WindowDef } from "libpg-query"
import { evaluate, evaluateAll, type Projection, type Scope } from "../scope.ts"
import { given } from "../values/conditions.ts"
import { detach, merge } from "../values/merging.ts"
import { type Kind, make, present, unknown, type Value } from "../values/value.ts"
import { resultElements } from "./arrays.ts"
import { collectingAggregates, countingFunctions, totalAggregates } from "./builtins.ts"
import { callShape } from "./shapeRules.ts"

/** Bits of `frameOptions`, from PostgreSQL's parsenodes.h. */
const frame = { range: 0x2, offsets: 0x7800, missesRow: 0x1000 | 0x2000 | 0x8000 | 0x10000 }

/** An interval such as '1 month -40 days' can put even a `PRECEDING` start after the current row. */
const hasCurrentRow = (over: WindowDef, windows: ReadonlyArray<Node>): boolean => {
  const named = windows.flatMap((node) =>
    "WindowDef" in node && node.WindowDef.name === over.name ? node.WindowDef : []
  )
  const options = (over.name === undefined ? over : named[0])?.frameOptions ?? frame.missesRow
  return !(options & frame.missesRow) && !(options & frame.range && options & frame.offsets)
}

const pickedKind = (kind: Kind): Kind => (kind === "literal" ? "plain" : kind)

/** `args` stand for those of any row, and `hasRows` says that at least one is read. */
const resultOver = (name: string, args: ReadonlyArray<Value>, hasRows: boolean, kind: Kind): Value => {
  const [first = unknown(), offset, fallback] = args
  if (countingFunctions.has(name)) return present(kind)
  if (name === "ntile") return make(first.needs, { kind })
  if ((name === "lag" || name === "lead") && offset && fallback)
    return make(merge(merge(first, fallback), offset).needs, { kind })
  if (hasRows && collectingAggregates.has(name)) return present(kind)
  // These pick one of the values, which may be a row of NULLs.
  const picks = ["min", "max", "any_value", "first_value", "last_value"].includes(name)
  const isTotal = hasRows && (picks || totalAggregates.has(name))
  return make(isTotal ? first.needs : undefined, { kind: picks ? pickedKind(first.kind) : kind })
}

/** An aggregate that reads only the columns of outer queries is theirs, though it is written here. */
const isOwn = (depths: ReadonlySet<number>, { input }: Projection): boolean => {
  const depth = input.level?.depth ?? 0
  return depths.has(depth) || [...depths].every((other) => other > depth)
}

/** `isBuiltin` says that the name can mean no routine of a user's. */
export const aggregateCall = (
  call: FuncCall,
  name: string,
  isBuiltin: boolean,
  kindOf: (args: ReadonlyArray<Value>) => Kind,
  scope: Scope
): Value => {
  const { projection } = scope
  const depths = new Set<number>()
  // What a CASE around the call knows is true of the current row alone.
  const rows: Scope = { ...((call.over ? projection?.output : projection?.input) ?? scope), depths }
  const inner: Scope = { ...rows, projection: call.over && projection }
  const known = call.agg_filter ? given(rows.known, evaluate(call.agg_filter, inner), "true") : rows.known
  const args = evaluateAll(call.args, { ...inner, known }).map((value) => detach(value, known))
  evaluateAll(
    [...(call.agg_order ?? []), ...(call.over?.partitionClause ?? []), ...(call.over?.orderClause ?? [])],
    inner
  )
  for (const depth of depths) scope.depths?.add(depth)
  if (!isBuiltin || projection === undefined) return unknown()

  const own = call.over === undefined && isOwn(depths, projection)
  if (own) projection.seen.aggregate = true
  const hasRows = call.over ? hasCurrentRow(call.over, projection.windows) : own && projection.groupsHaveRows
  const elements = resultElements(name, args, { ...scope, known })
  const shape = callShape(scope.analysis.catalog.builtins.get(name)!, call, args, { ...scope, known })
  return { ...resultOver(name, args, hasRows && !call.agg_filter, kindOf(args)), elements, shape }
}
