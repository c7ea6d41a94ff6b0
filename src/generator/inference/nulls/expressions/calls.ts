/** A call by name. Its types are not resolved, so what is proved must hold of every function that the name may mean. */
import type { FuncCall } from "libpg-query"
import type { Builtin } from "../../../catalog/operations.ts"
import { qualifiedName } from "../../../parsing/nodes.ts"
import type { Definition } from "../../../snapshot.ts"
import { evaluate, type Scope } from "../scope.ts"
import { mergeAll, mergeKinds } from "../values/merging.ts"
import { allUnmet, gate, isPlain, type Kind, make, strictEvidence, unknown, type Value } from "../values/value.ts"
import { aggregateCall } from "./aggregates.ts"
import { anyElement, resultElements } from "./arrays.ts"
import { alwaysPresent, clocks, isTotalCall, isTrusted, presentWithFirst, setColumns, takesRows } from "./builtins.ts"
import { argumentOf, bind, type Binding, callRoutine, inputValues } from "./routineCalls.ts"
import { callShape } from "./shapeRules.ts"

export interface Called {
  /** The result, or each element of a set. */
  readonly value: Value
  /** `undefined` if that is not certain. */
  readonly returnsSet: boolean | undefined
  /** If it surely returns no row type, the name of its output, which is empty if it has none. */
  readonly scalar?: { readonly name: string | undefined } | undefined
}

export interface Candidates {
  readonly builtin: Builtin | undefined
  readonly routines: ReadonlyArray<readonly [Definition, Binding]>
}

export const candidatesOf = (call: FuncCall, { analysis }: Scope, procedures = false): Candidates => {
  const name = qualifiedName(call.funcname)
  const builtin = (name.schema ?? "pg_catalog") === "pg_catalog" ? analysis.catalog.builtins.get(name.name) : undefined
  const routines = analysis.routinesNamed(name, analysis.path).flatMap((routine) => {
    const actsAsBuiltin = builtin && isTrusted(routine) && (routine.strict || !builtin.strict)
    if (actsAsBuiltin || (routine.kind === "procedure") !== procedures) return []
    // The arguments of an ordered-set aggregate are partly in its ORDER BY.
    const binding = routine.kind === "aggregate" ? new Map() : bind(routine, call)
    return binding ? [[routine, binding] as const] : []
  })
  return { builtin, routines }
}

const isPolymorphic = (type: number, { analysis }: Scope): boolean =>
  analysis.catalog.types.get(type)?.name.startsWith("any") ?? false

/** A polymorphic result is as plain as the arguments are. */
const resultKind = (builtin: Builtin, args: ReadonlyArray<Value>, scope: Scope): Kind => {
  if (clocks.has(builtin.name)) return "finite"
  const polymorphic = args.length > 0 && args.every(({ kind }) => isPlain(kind)) ? "plain" : undefined
  // These three give a record only for a record or a tsvector.
  if (["min", "max", "unnest"].includes(builtin.name)) return polymorphic
  return builtin.returns
    .map((type) => (isPolymorphic(type, scope) ? polymorphic : scope.analysis.types.kindOf(type)))
    .reduce(mergeKinds)
}

const builtinSet = ({ name }: Builtin, args: ReadonlyArray<Value>, kind: Kind): Called => {
  const columns = setColumns.get(name)?.map((column) => ({
    name: column.replace("?", ""),
    value: make(column.endsWith("?") ? undefined : [], { kind: column.endsWith("?") ? "plain" : kind })
  }))
  if (columns?.length === 1) return { value: columns[0]!.value, returnsSet: true, scalar: columns[0] }
  if (columns) return { value: make([], { fields: columns }), returnsSet: true }
  return {
    value: name === "unnest" && args.length === 1 ? anyElement(args[0]!) : unknown(kind),
    returnsSet: true,
    scalar: isPlain(kind) ? { name: name === "unnest" ? "" : undefined } : undefined
  }
}

const callBuiltin = (builtin: Builtin, call: FuncCall, args: ReadonlyArray<Value>, scope: Scope): Called => {
  const { name, returns } = builtin
  const { analysis, known } = scope
  const kind = resultKind(builtin, args, scope)
  if (builtin.returnsSet) return builtinSet(builtin, args, kind)
  if (["num_nulls", "num_nonnulls", "quote_nullable"].includes(name)) args.forEach(analysis.expectNull)

  const isTotal = isTotalCall(name, args, call.args ?? [])
  const isLenient = !call.func_variadic && (alwaysPresent.has(name) || presentWithFirst.has(name))
  const deciding = isTotal ? args : args.slice(0, alwaysPresent.has(name) ? 0 : 1)
  const isOfFirst = isTotal && args.slice(1).every(({ needs }) => needs.length === 0)
  const value = make(isTotal || isLenient ? allUnmet(deciding, known) : undefined, {
    kind,
    implies: builtin.strict && !call.func_variadic ? strictEvidence(args) : [],
    origins: (isOfFirst && args[0]?.origins) || []
  })
  const typed =
    returns.length === 1 && kind !== "finite" && !isPolymorphic(returns[0]!, scope)
      ? analysis.types.typed(value, returns[0])
      : value
  return {
    value: { ...typed, elements: resultElements(name, args, scope), shape: callShape(builtin, call, args, scope) },
    returnsSet: false,
    scalar: isPlain(kind) ? { name: undefined } : undefined
  }
}

const scalarOf = (routine: Definition, { analysis: { catalog, types } }: Scope): Called["scalar"] => {
  if (catalog.types.get(routine.returns)?.pseudo !== false || types.attributesOf(routine.returns)) return undefined
  return { name: routine.parameters.find(({ mode }) => "obt".includes(mode))?.name ?? "" }
}

const fits = (binding: Binding, args: ReadonlyArray<Value>, { analysis }: Scope): boolean =>
  [...binding].every(
    ([{ mode, type }, [position]]) => mode === "v" || analysis.types.mayTake([type], [args[position!]!])
  )

const agreed = <A>(items: ReadonlyArray<A>): A | undefined => (new Set(items).size === 1 ? items[0] : undefined)

/** `title(book)` may be `book.title`, and `mood(x)` may be `x::mood`. */
const mayBeNoCall = (
  call: FuncCall,
  args: ReadonlyArray<Value>,
  builtin: Builtin | undefined,
  scope: Scope
): boolean => {
  if (args.length !== 1) return false
  const name = qualifiedName(call.funcname)
  const { fields, kind } = args[0]!
  if (fields?.some((field) => (field.name ?? name.name) === name.name)) return true
  if (builtin && !fields && kind === undefined && "ColumnRef" in call.args![0]!) return !takesRows.has(name.name)
  const types = builtin ? [] : scope.analysis.catalog.typesNamed(name, scope.analysis.path)
  return types.some(({ relation }) => !relation)
}

export const callFunction = (call: FuncCall, scope: Scope): Called => {
  const { name } = qualifiedName(call.funcname)
  const { builtin, routines } = candidatesOf(call, scope)
  if (call.over || builtin?.aggregate || routines.some(([{ kind }]) => kind === "aggregate")) {
    const kindOf = (args: ReadonlyArray<Value>): Kind => builtin && resultKind(builtin, args, scope)
    const value = aggregateCall(call, name, builtin?.extended === false && routines.length === 0, kindOf, scope)
    return { value, returnsSet: routines.some(([{ returnsSet }]) => returnsSet) ? undefined : false }
  }

  const args = (call.args ?? []).map((node) => evaluate(argumentOf(node), scope))
  const fitting = routines.filter(([, binding]) => fits(binding, args, scope))
  const results: Array<Called> = fitting.map(([routine, binding]) => ({
    value: callRoutine(routine, inputValues(routine, binding, args, call, scope), scope),
    returnsSet: routine.returnsSet,
    scalar: scalarOf(routine, scope)
  }))
  if (builtin) results.push(callBuiltin(builtin, call, args, scope))
  if (results.length === 0) args.forEach(scope.analysis.expectNull)
  if (results.length === 0 || builtin?.extended || mayBeNoCall(call, args, builtin, scope)) {
    return { value: unknown(), returnsSet: undefined }
  }
  if (results.length === 1) return results[0]!
  return {
    value: mergeAll(results.map(({ value }) => value)),
    returnsSet: agreed(results.map(({ returnsSet }) => returnsSet)),
    scalar: results.every(({ scalar }) => scalar)
      ? { name: agreed(results.map(({ scalar }) => scalar?.name)) }
      : undefined
  }
}

/** A call anywhere but in `FROM`. */
export const callValue = (call: FuncCall, scope: Scope): Value => {
  const { returnsSet, value } = callFunction(call, scope)
  if (returnsSet === false) return value
  if (scope.projection === undefined) return unknown(value.kind)
  scope.projection.seen.sets++
  return gate(value, scope.projection.unpadded)
}
