/* A model as a library, written by ddsl-gen @VERSION@. To change it, change the model and generate it again.
 *
 *     cc -O2 -fPIC -shared model.c @LIBRARIES@ -o libmodel.so
 *
 * A program declares the model, passes it to ddsl_create, and goes on as ddsl/api.h says:
 *
 *     extern const ddsl_model MODEL_SYMBOL;
 */
/* @BODY@ */

/* For dlopen, under the same names in every library. They are weak, so that two models link together. */
__attribute__((weak)) const ddsl_model *const ddsl_model_in_library = &MODEL_SYMBOL;
__attribute__((weak)) const int ddsl_api_version = DDSL_API_VERSION;

/* A linker takes from libddsl only what is named. */
typedef void (*ddsl_entry)(void);
__attribute__((used)) static const ddsl_entry ddsl_entries[] = {
    (ddsl_entry)ddsl_create,           (ddsl_entry)ddsl_destroy,    (ddsl_entry)ddsl_set,
    (ddsl_entry)ddsl_set_number,       (ddsl_entry)ddsl_set_array,  (ddsl_entry)ddsl_unset,
    (ddsl_entry)ddsl_calibrate,        (ddsl_entry)ddsl_solve,      (ddsl_entry)ddsl_error,
    (ddsl_entry)ddsl_warning,          (ddsl_entry)ddsl_model_of,   (ddsl_entry)ddsl_period_count,
    (ddsl_entry)ddsl_period_at,        (ddsl_entry)ddsl_value_at,   (ddsl_entry)ddsl_solution_at,
    (ddsl_entry)ddsl_solution_on_grid, (ddsl_entry)ddsl_moments,    (ddsl_entry)ddsl_panel,
    (ddsl_entry)ddsl_frame_numbers,    (ddsl_entry)ddsl_free_frame, (ddsl_entry)ddsl_set_check,
    (ddsl_entry)ddsl_check_of};
