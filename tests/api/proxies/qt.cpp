// Uses a generated Qt proxy for a plain call, a container and the colour struct.
#include <QCoreApplication>
#include <QDBusMetaType>
#include <cstdio>
#include "proxy.h"

int main(int argc, char **argv)
{
    QCoreApplication application(argc, argv);
    qDBusRegisterMetaType<Backlight1Color>();
    qDBusRegisterMetaType<QMap<QString, double>>();
    const QString name = "org.freedesktop.Backlight1", path = "/org/freedesktop/Backlight1/light/light";
    OrgFreedesktopBacklight1LightInterface light(name, path, QDBusConnection::sessionBus());
    OrgFreedesktopBacklight1ColorInterface color(name, path, QDBusConnection::sessionBus());

    light.SetLevel(256).waitForFinished();
    light.SetGain("qt", 0.5, 0, 600).waitForFinished();
    color.SetColor({0, 1, 0}, 0).waitForFinished();
    std::printf("%g %g\n", light.gains()["qt"], color.color().green);
}
