/** From encoded arguments to the bound parameters of a statement. */
import type { PgType } from "../catalog/types.ts"
import { encoder } from "../codec/encoder.ts"
import type { Field } from "../codec/shape.ts"
import { maxValueBytes, valueTooLarge } from "../core/limits.ts"
import { getData } from "../core/records.ts"
import { at, Refusal, within } from "../core/refusal.ts"
import type { Guards } from "./guards.ts"
import type { Arguments, Statement } from "./plan.ts"

/** A declared argument, and the type that it is sent as. */
export interface Input extends Field {
  readonly type: PgType
  readonly encode: (value: unknown) => string | null
}

export const inputOf = (field: Field, type: PgType, guards: Guards): Input => {
  guards.hasLayout(type, true)
  return { ...field, type, encode: at(field.key, () => encoder(field.shape, type)) }
}

/** Counts UTF-8 bytes only for a string that is long enough to matter. */
const sizeOf = (value: string | Uint8Array | null): number =>
  typeof value === "string" && value.length > 65_536 ? Buffer.byteLength(value) : (value?.length ?? 0)

export const checkSize = (parameters: Statement["parameters"]): Statement["parameters"] => {
  let size = 0
  for (const parameter of parameters) size += sizeOf(parameter)
  if (size > maxValueBytes) throw new Refusal(`the arguments were not sent: ${valueTooLarge}`)
  return parameters
}

/** Everything travels as text, which the server reads as the type of its place, except that bytes stay bytes. */
export const parametersOf = (inputs: ReadonlyArray<Input>, args: Arguments): Statement["parameters"] =>
  checkSize(
    inputs.map(({ encode, key, type }) => {
      const value = getData(args, key)
      try {
        return type.kind === "bytea" && value instanceof Uint8Array ? value : encode(value)
      } catch (thrown) {
        throw within(key, thrown)
      }
    })
  )

/**
 * Where the statement depends on which arguments are there: `classify` gives one letter for each argument that can vary,
 * and `compile` runs once for each combination that occurs.
 */
export const variants = <A>(
  varying: ReadonlyArray<Field>,
  classify: (value: unknown) => string,
  compile: (args: Arguments) => A
): ((args: Arguments) => A) => {
  const compiled = new Map<string, A>()
  return (args) => {
    let key = ""
    for (const field of varying) key += classify(getData(args, field.key))
    let variant = compiled.get(key)
    if (variant === undefined) {
      if (compiled.size >= 1024) compiled.clear()
      compiled.set(key, (variant = compile(args)))
    }
    return variant
  }
}

export const isGiven = ({ key, shape }: Field, args: Arguments): boolean =>
  !shape.optional || getData(args, key) !== undefined
