/* Prints what a generated GDBus proxy has in its cache straight after a call, and after a reload. */
#include <stdio.h>
#include "proxy.h"

#define NAME "org.freedesktop.Backlight1"
#define ROOT "/org/freedesktop/Backlight1"

static void on_done(GObject *source G_GNUC_UNUSED, GAsyncResult *result, gpointer done)
{
    g_assert(!g_task_had_error(G_TASK(result)));
    *(gboolean *)done = TRUE;
}

static void wait_until(gboolean *done)
{
    for (*done = FALSE; !*done;)
        g_main_context_iteration(NULL, TRUE);
}

int main(void)
{
    Light *light = light_proxy_new_for_bus_sync(G_BUS_TYPE_SESSION, 0, NAME, ROOT "/light/light", NULL, NULL);
    Manager *manager = manager_proxy_new_for_bus_sync(G_BUS_TYPE_SESSION, 0, NAME, ROOT, NULL, NULL);
    gboolean done;

    for (guint level = 1; level <= 20; level++) {
        light_call_set_level(light, level, NULL, on_done, &done);
        wait_until(&done);
        printf("%u/%u ", light_get_target_level(light), light_get_level(light));
    }
    printf("\n%u %s\n", light_get_max_level(light), light_get_kind(light));
    manager_call_reload(manager, NULL, on_done, &done);
    wait_until(&done);
    printf("%u %s\n", light_get_max_level(light), light_get_kind(light));
    return 0;
}
