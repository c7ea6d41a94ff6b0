/** Checked by `tsc`, never run. */
import { type Effect, Schema } from "effect"
import { expectTypeOf } from "vitest"
import { Model, Pg, Procedure } from "simpycity"

class Book extends Model.Class<Book>("Book")({ id: Schema.BigInt, title: Schema.String }) {}
class Author extends Model.Class<Author>("Author")({ books: Pg.JsonOf(Schema.Array(Book)) }) {}

const books = Procedure.one("books_json", { returns: Pg.JsonOf(Schema.Array(Book)) })
expectTypeOf<Effect.Success<ReturnType<typeof books>>>().toEqualTypeOf<ReadonlyArray<Book>>()
expectTypeOf<Author["books"]>().toEqualTypeOf<ReadonlyArray<Book>>()
// @ts-expect-error the constructor takes what the inner schema takes
void new Author({ books: [1] })

const BookInput = Schema.Struct({ ...Book.fields, id: Schema.optional(Book.fields.id) })
const add = Procedure.void("add_book", { args: { book: BookInput.annotateKey({ sqlName: "v_book" }) } })
add({ book: { title: "T" } })
add({ book: new Book({ id: 1n, title: "T" }) })
// @ts-expect-error only the identity column may be left out
add({ book: { id: 1n } })
