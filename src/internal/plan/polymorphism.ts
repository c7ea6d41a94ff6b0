/** Gives polymorphic parameters and results their types, from the schemas of the arguments. */
import type { Parameter, Routine } from "../catalog/routines.ts"
import { isBuiltin, type NamedTypes, type PgType } from "../catalog/types.ts"
import { namesItsType, naturalTypeName } from "../codec/natural.ts"
import type { Field, Shape } from "../codec/shape.ts"
import { at, refuse } from "../core/refusal.ts"

/** `anyelement` and its relatives, `"any"`, and `record`. */
export const isPolymorphic = (type: PgType): boolean => type.pseudo && /^(?:any|_?record$)/.test(type.name)

/** The result is `record`, and no OUT parameter says of what. */
export const returnsBareRecord = (routine: Routine): boolean =>
  routine.kind === "function" &&
  isBuiltin(routine.returns, "record") &&
  !routine.parameters.some(({ output }) => output)

export const needsNaturalTypes = (routine: Routine): boolean =>
  returnsBareRecord(routine) || routine.parameters.some(({ type }) => isPolymorphic(type))

const formOf = (type: PgType): string | undefined => /(?<!non)array$|multirange$|range$/.exec(type.name)?.[0]

export const canStandFor = (shape: Shape, type: PgType): boolean => {
  const isRange = (candidate: Shape): boolean => candidate.kind === "record" && candidate.pg === "range"
  if (type.name.endsWith("record")) return namesItsType(shape)
  const form = formOf(type)
  if (form === "range") return isRange(shape)
  if (form === "multirange") return shape.kind === "array" && isRange(shape.element())
  return form === "array" ? shape.kind === "array" : !(type.name.endsWith("nonarray") && shape.kind === "array")
}

export const requireTypeName = (shape: Shape): string =>
  naturalTypeName(shape) ?? refuse("its SQL type cannot be known from its schema. Use Raw, with a cast")

export const naturalType = (shape: Shape, named: NamedTypes): PgType => {
  const name = requireTypeName(shape)
  return named.get(name) ?? refuse(`the model's pgType ${name} does not exist`)
}

const widths = ["int4", "int8", "numeric", "float8"]

const unify = (a: PgType | undefined, b: PgType): PgType => {
  if (a === undefined || a === b) return b
  const [first, second] = [widths.indexOf(a.name), widths.indexOf(b.name)]
  if (first < 0 || second < 0) refuse(`polymorphic arguments must agree, but are ${a.display} and ${b.display}`)
  return first > second ? a : b
}

const familyOf = (type: PgType): string => (type.name.startsWith("anycompatible") ? "compatible" : "element")

/** Gives the concrete type of each parameter and of the result, from the schemas of the arguments. */
export const concreteTypes = (
  args: ReadonlyArray<Field>,
  parameters: ReadonlyArray<Parameter>,
  named: NamedTypes
): ((type: PgType, parameter?: Parameter) => PgType) => {
  const holding = (kind: string, element: PgType | undefined): PgType | undefined =>
    [...named.values()].find((type) => type.kind === kind && "element" in type && type.element === element)
  const own = new Map<Parameter | undefined, PgType>()
  const elements = new Map<string, PgType>()
  const ranges = new Map<string, PgType>()
  args.forEach(({ key, shape }, i) => {
    const parameter = parameters[i]!
    const { type } = parameter
    if (!isPolymorphic(type)) return
    at(key, () => {
      if (type.name === "anyenum") refuse("which enum it is cannot be known from its schema. Use Raw, with a cast")
      let natural = naturalType(shape, named)
      if (type.name === "any" || type.name.endsWith("record")) return own.set(parameter, natural)
      for (let i = formOf(type) === "multirange" ? 2 : formOf(type) ? 1 : 0; i > 0 && "element" in natural; i--) {
        if (natural.kind === "range") ranges.set(familyOf(type), natural)
        natural = natural.element
      }
      return elements.set(familyOf(type), unify(elements.get(familyOf(type)), natural))
    })
  })
  return (type, parameter) => {
    if (!isPolymorphic(type) || own.has(parameter)) return own.get(parameter) ?? type
    if (type.name.endsWith("record")) return type
    const element = elements.get(familyOf(type))
    const range = ranges.get(familyOf(type))
    const byForm = { array: holding("array", element), multirange: holding("multirange", range), range, none: element }
    return (
      byForm[(formOf(type) ?? "none") as keyof typeof byForm] ??
      refuse(`the type of ${type.display} cannot be known from the declared arguments. Use Raw, with a cast`)
    )
  }
}
