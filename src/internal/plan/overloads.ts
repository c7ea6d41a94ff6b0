/** Pairs declared arguments with parameters, and picks the overload that they fit. */
import { inputsOf, type Parameter, type Routine, signatureOf } from "../catalog/routines.ts"
import type { PgType } from "../catalog/types.ts"
import { encoder, isNatural } from "../codec/encoder.ts"
import { extensionConversion } from "../codec/extensions.ts"
import { type Field, type Shape, sqlNameOf } from "../codec/shape.ts"
import { at, attempt, explain, Refusal, refuse } from "../core/refusal.ts"
import { parseName } from "../text/identifiers.ts"
import { isPartOfName, matchNames, matchParameters, resembles, sameName } from "../text/names.ts"
import { compareText } from "../text/strings.ts"
import { canStandFor, isPolymorphic } from "./polymorphism.ts"

/** A routine, and for each declared argument its parameter. */
export interface Binding {
  readonly routine: Routine
  readonly parameters: ReadonlyArray<Parameter>
  readonly byName: boolean
}

export const parameterLabel = (routine: Routine, parameter: Parameter): string =>
  parameter.name ?? `$${inputsOf(routine).indexOf(parameter) + 1}`

const takesOf = (routine: Routine): string =>
  `it takes (${inputsOf(routine)
    .map(({ name, type }) => `${name ?? ""} ${type.display}`.trim())
    .join(", ")})`

/** The parameter that each argument names, or -1. */
const namedBy = (inputs: ReadonlyArray<Parameter>, args: ReadonlyArray<Field>): ReadonlyArray<number> => {
  const keys = args.map(sqlNameOf)
  const names = inputs.map(({ name }) => name)
  const prefixed = matchParameters(keys, names)
  const complete = !prefixed.includes(-1) && inputs.every((input, i) => prefixed.includes(i) || input.default)
  if (complete) return prefixed
  // These can only go in declared order. In { oldName, name } for (p_name, p_new_name), `name` is not out of place.
  return matchNames(keys, names).map((found, i) => {
    const own = names[i]
    return found !== -1 || own === undefined || isPartOfName(keys[i]!, own) ? found : prefixed[i]!
  })
}

const bind = (routine: Routine, args: ReadonlyArray<Field>): Binding => {
  const inputs = inputsOf(routine)
  const named = namedBy(inputs, args)
  const byName = !named.includes(-1)
  const takes = takesOf(routine)
  if (args.length > inputs.length) refuse(`${args.length} argument(s) are declared, but ${takes}`)
  if (byName && new Set(named).size < named.length) refuse(`two arguments name the same parameter: ${takes}`)
  const misplaced = byName ? -1 : named.findIndex((found, i) => found !== -1 && found !== i)
  if (misplaced !== -1) {
    const stranger = args[named.indexOf(-1)]!.key
    refuse(`${args[misplaced]!.key} names a parameter at another position, and ${stranger} names none: ${takes}`)
  }
  const parameters = args.map((_, i) => inputs[byName ? named[i]! : i]!)
  const missing = inputs.find((input) => input.default === undefined && !parameters.includes(input))
  if (missing !== undefined) refuse(`no argument is declared for ${parameterLabel(routine, missing)}: ${takes}`)
  return { routine, parameters, byName }
}

/** Refuses arguments that go in declared order, if two of them look like parameters at other positions than their own. */
export const checkOrder = ({ byName, parameters, routine }: Binding, args: ReadonlyArray<Field>): void => {
  const strays = args.flatMap(({ key }, i) => {
    const own = parameters[i]!.name
    if (byName || own === undefined || isPartOfName(key, own) || resembles(key, own)) return []
    return parameters.some(({ name }) => name !== undefined && resembles(key, name)) ? [`${key} goes to ${own}`] : []
  })
  if (strays.length < 2) return
  refuse(`the arguments go in declared order, so ${strays.join(" and ")}. Reorder them: ${takesOf(routine)}`)
}

/** Whether the arguments name their parameters without the help of a prefix. */
const isSpelledOut = ({ parameters }: Binding, args: ReadonlyArray<Field>): boolean =>
  matchNames(
    args.map(sqlNameOf),
    parameters.map(({ name }) => name)
  ).every((found, i) => found === i)

const namesType = (shape: Shape, type: PgType): boolean => {
  if (shape.kind === "array" && type.kind === "array") return namesType(shape.element(), type.element)
  if (shape.kind !== "record" || shape.pgType === undefined) return false
  const { name, schema } = parseName(shape.pgType)
  return sameName(name, type.name) && sameName(schema ?? type.schema, type.schema)
}

/** How well each argument fits its parameter. Refuses if one does not fit at all. */
const ranksOf = ({ parameters }: Binding, args: ReadonlyArray<Field>): ReadonlyArray<number> =>
  args.map(({ key, shape }, i) =>
    at(key, () => {
      const { type } = parameters[i]!
      if (isPolymorphic(type))
        return canStandFor(shape, type) ? 1 : refuse(`its schema cannot stand for ${type.display}`)
      encoder(shape, type)
      if (extensionConversion(shape, type)) return -1
      return namesType(shape, type) ? 3 : isNatural(shape, type) ? 2 : 0
    })
  )

const listed = (lines: ReadonlyArray<string>): string =>
  lines
    .toSorted(compareText)
    .map((line) => `\n  ${line}`)
    .join("")

const preferring = <A>(all: ReadonlyArray<A>, test: (item: A) => boolean): ReadonlyArray<A> =>
  all.some(test) ? all.filter(test) : all

/** The one overload that the declared names, number and schemas leave. It never guesses between equals. */
export const resolve = (overloads: ReadonlyArray<Routine>, args: ReadonlyArray<Field>): Binding => {
  const bindings = overloads.map((routine) => attempt(() => bind(routine, args)))
  const someSpelledOut = bindings.some((binding) => !(binding instanceof Refusal) && isSpelledOut(binding, args))
  const outcomes = bindings.map((binding) =>
    binding instanceof Refusal
      ? binding
      : attempt(() => {
          if (someSpelledOut && !isSpelledOut(binding, args)) refuse("its parameters have other names")
          const exact = binding.parameters.length === inputsOf(binding.routine).length
          return { binding, ranks: ranksOf(binding, args), exact }
        })
  )
  const fitting = outcomes.flatMap((outcome) => (outcome instanceof Refusal ? [] : [outcome]))
  if (fitting.length === 0) {
    const reasons = outcomes.map((outcome) => explain(outcome, "argument"))
    if (reasons.length === 1) refuse(reasons[0]!)
    refuse(
      `no overload fits the declared arguments:${listed(overloads.map((r, i) => `${signatureOf(r)}: ${reasons[i]}`))}`
    )
  }
  const viable = preferring(fitting, ({ binding }) => binding.byName)
  const unbeaten = viable.filter(
    ({ ranks }) =>
      !viable.some(
        (other) => ranks.every((rank, i) => other.ranks[i]! >= rank) && String(other.ranks) !== String(ranks)
      )
  )
  const best = preferring(unbeaten, ({ exact }) => exact)
  if (best.length > 1) {
    const signatures = best.map(({ binding }) => signatureOf(binding.routine))
    refuse(`several overloads fit the declared arguments. Use one of these as the name:${listed(signatures)}`)
  }
  return best[0]!.binding
}
