/** Writes the argument list of a call, so that the server picks the same overload. */
import { inputsOf, type Parameter, type Routine } from "../catalog/routines.ts"
import { refuse } from "../core/refusal.ts"
import { quoteIdentifier } from "../text/identifiers.ts"
import { type Binding, parameterLabel } from "./overloads.ts"

const callParameters = (routine: Routine): ReadonlyArray<Parameter> =>
  routine.kind === "procedure" ? routine.parameters : inputsOf(routine)

/** Whether the server could take a call with just these parameters, in this notation, to mean another overload. */
const isRivalled = (
  routine: Routine,
  overloads: ReadonlyArray<Routine>,
  given: ReadonlyArray<Parameter>,
  notation: "named" | "positional"
): boolean =>
  overloads.some((other) => {
    const inputs = callParameters(other)
    const matched = given.map(({ name, type }, i) => {
      const input = notation === "positional" || name === undefined ? inputs[i] : inputs.find((p) => p.name === name)
      return input?.type.oid === type.oid ? input : undefined
    })
    const covered = inputs.every((input) => input.default !== undefined || matched.includes(input))
    return other !== routine && covered && !matched.includes(undefined)
  })

/** Even with every argument given, the server cannot tell it from a longer overload that has defaults. */
export const isShadowed = (routine: Routine, overloads: ReadonlyArray<Routine>): boolean =>
  (["named", "positional"] as const).every((notation) =>
    isRivalled(routine, overloads, callParameters(routine), notation)
  )

/**
 * The argument list of a call, from the SQL of each parameter that is passed. It uses names where it can, which survive a
 * reordering and let a default in the middle be skipped. A default that no notation can skip is written out.
 */
export const argumentList = (
  { byName, routine }: Binding,
  overloads: ReadonlyArray<Routine>,
  passed: ReadonlyMap<Parameter, string>
): string => {
  const all = callParameters(routine)
  const required = all.find((parameter) => !passed.has(parameter) && parameter.default === undefined)
  if (required !== undefined)
    refuse(`${parameterLabel(routine, required)} has no SQL default, so it cannot be left out`)

  const given = all.filter((parameter) => passed.has(parameter))
  const end = all.findLastIndex((parameter) => passed.has(parameter)) + 1
  const gap = all.findIndex((parameter) => !passed.has(parameter))
  const useNames = byName || isRivalled(routine, overloads, given, "positional")
  const positional = Math.max(
    all.findLastIndex((parameter) => passed.has(parameter) && parameter.name === undefined) + 1,
    useNames ? 0 : Math.min(gap < 0 ? end : gap, end),
    // With names, the server finds a variadic routine only if every parameter is given.
    all.some(({ variadic }) => variadic) ? end : 0,
    useNames && isRivalled(routine, overloads, given, "named") ? all.length : 0
  )
  return all
    .flatMap((parameter, i) => {
      const value = passed.get(parameter) ?? (i < positional ? `(${parameter.default})` : undefined)
      if (value === undefined) return []
      const name = i < positional ? "" : `${quoteIdentifier(parameter.name!)} => `
      return `${parameter.variadic ? "variadic " : ""}${name}${value}`
    })
    .join(", ")
}
