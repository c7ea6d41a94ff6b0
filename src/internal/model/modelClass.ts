/** Makes the class behind `Model.Class`. */
import * as Schema from "effect/Schema"
import { type ModelAnnotation, modelAnnotation } from "../core/annotations.ts"
import { type Construction, type ModelConstructor, validated } from "../core/tracking.ts"
import { ModelBase } from "./instances.ts"

interface Options {
  readonly pgType?: string | undefined
}

type Fields = Schema.Struct.Fields

const schemaClass = (name: string, struct: Schema.Struct<Fields>, model?: ModelAnnotation): ModelConstructor =>
  Schema.Class<object>(name)(struct, { [modelAnnotation]: model }) as unknown as ModelConstructor

const keysBeyond = (source: object, own: ReadonlyArray<PropertyKey>): ReadonlyArray<PropertyKey> =>
  Reflect.ownKeys(source).filter((key) => !own.includes(key))

/**
 * A model takes its statics from a `Schema.Class` and does not inherit from one, for two reasons. Its constructor can then
 * take a decoded row at the cost of the assignments alone. And a `Schema.Class` decodes into whichever of its subclasses
 * is used first, where here each subclass has a schema of its own.
 */
const define = (Parent: ModelConstructor, name: string, fields: Fields, options?: Options): ModelConstructor => {
  const struct = Schema.Struct(fields)
  const Validating = schemaClass(name, struct)

  class Model extends Parent {
    constructor(input: object, construction?: Construction) {
      const known = construction?.[validated]
      const value = known ?? { ...new Validating(input, construction) }
      super(value, known ? construction : { ...construction, [validated]: value })
    }

    static extend(child: string): (more: Fields, options?: Options) => ModelConstructor {
      return (more, childOptions) => define(this, child, { ...fields, ...more }, childOptions)
    }
  }

  const schemas = new WeakMap<object, ModelConstructor>()
  for (const key of keysBeyond(Validating, ["length", "name", "prototype", "extend"])) {
    Object.defineProperty(Model, key, {
      configurable: true,
      get(this: ModelConstructor): unknown {
        if (!schemas.has(this)) schemas.set(this, schemaClass(name, struct, { pgType: options?.pgType, Class: this }))
        return Reflect.get(schemas.get(this)!, key, this)
      },
      set(value: unknown): void {
        Object.defineProperty(this, key, { value, configurable: true, writable: true })
      }
    })
  }
  // The mark by which Schema knows an instance.
  for (const key of keysBeyond(Validating.prototype, ["constructor", "toString"])) {
    Object.defineProperty(Model.prototype, key, Object.getOwnPropertyDescriptor(Validating.prototype, key)!)
  }
  return Model
}

/** The result is whatever class type the caller states. */
export const makeModelClass = <Result>(name: string, fields: Fields, options?: Options): Result =>
  define(ModelBase, name, fields, options) as Result
